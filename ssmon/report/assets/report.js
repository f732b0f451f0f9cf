// Wires the report's page to its figures.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const content = JSON.parse(byId("content").textContent);
  const rows = content.rows.map((row, number) => ({ ...row, number }));
  const details = new Map(content.details.map((detail) => [detail.row, detail]));
  const references = new Map(content.references.map((one) => [one.group, one]));
  const element = (tag, words) => Object.assign(document.createElement(tag), { textContent: words });
  let chosen;

  const strongest = (own) => own.reduce((best, row) => (row.p_value < best.p_value ? row : best));
  const inGroup = (group) => rows.filter((row) => row.group === group);

  function figure(id, wanted, draw) {
    byId(id).hidden = !wanted;
    if (wanted) draw(byId(id));
  }

  function show(number) {
    chosen = number;
    const row = rows[number], detail = details.get(number), good = references.get(row.group);
    byId("group").value = row.group;
    for (const note of document.querySelectorAll(".limit")) note.hidden = note.dataset.group !== (row.group ?? "");
    Figures.controlChart(byId("chart"), inGroup(row.group), number, show);
    byId("cycle-name").textContent = row.cycle_id;
    byId("cycle-state").textContent = row.alarm ? "Alarm" : "No alarm";
    byId("cycle-state").classList.toggle("alarm", row.alarm);
    byId("reason").textContent = row.reason ?? "";
    byId("cycle-facts").textContent = [
      `Score ${Figures.brief(row.score)}`, `limit ${Figures.brief(row.limit)}`, `p-value ${Figures.brief(row.p_value)}`,
      row.view && (row.view === "window" ? "a value is far outside the good range" : `the view "${row.view}" added most`), ["good", "bad"].includes(row.label) ? `labelled ${row.label}` : "unlabelled", row.suspect ? "left out of the training" : `${row.split} cycle`, row.start_time,
      ...(row.details ?? []).map(([key, value]) => `${key.replaceAll("_", " ")}: ${Figures.brief(value)}`),
      ...(detail?.meta ?? []).map(([key, value]) => `${key}: ${value}`),
    ].filter(Boolean).join(" · ");
    byId("regions").replaceChildren(...row.regions.map((region) => element("li", Figures.place(region))));
    byId("no-detail").hidden = Boolean(detail);
    figure("signal", detail, (into) => Figures.signal(into, detail.signal, detail.good, row.regions, good.signal));
    figure("spectrum", detail?.spectrum, (into) => Figures.spectrum(into, detail.spectrum));
    figure("band", detail?.band, (into) => Figures.band(into, detail.signal, detail.band, row.regions));
    figure("scalogram", detail, (into) =>
      Figures.scalograms(into, detail.scalogram, good.scalograms.find((one) => one.channel === detail.scalogram.channel)));
  }

  function step(by) {
    const own = inGroup(rows[chosen].group).filter((row) => details.has(row.number) || row.number === chosen);
    show(own.at((own.indexOf(rows[chosen]) + by) % own.length).number);
  }

  function listAlarms() {
    const notable = rows.filter((row) => row.split !== "calibration" && (row.alarm || row.label === "bad"));
    for (const row of notable.sort((a, b) => a.p_value - b.p_value).slice(0, 2000)) {
      const line = byId("alarms").tBodies[0].insertRow();
      const cells = [row.cycle_id, row.label ?? "", row.alarm ? "alarm" : "missed", Figures.brief(row.score), row.regions.length ? Figures.place(row.regions[0]) : "", row.reason ?? ""];
      line.append(...cells.map((words) => element("td", words)));
      line.tabIndex = 0;
      line.onclick = () => { show(row.number); byId("detail").scrollIntoView({ behavior: "smooth" }); };
      line.onkeydown = (event) => event.key === "Enter" && line.click();
    }
    if (!notable.length) byId("alarms").replaceWith(element("p", "None."));
  }

  if (references.size > 1) {
    byId("group").hidden = false;
    byId("group").append(...[...references.keys()].map((group) => new Option(group, group)));
    byId("group").onchange = () => show(strongest(inGroup(byId("group").value)).number);
  }
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("roc-section").hidden = !content.roc;
  byId("loss-section").hidden = !content.history.length;
  byId("embedding-section").hidden = !content.embedding;
  if (content.embedding) Figures.embedding(byId("embedding"), content.embedding, rows, show);
  byId("groups-section").hidden = !content.groups.length;
  const panels = content.groups.map(() => byId("groups").appendChild(element("div", "")));
  content.groups.forEach((group, at) => Figures.alarmGroup(panels[at], group));
  if (content.events?.events) Figures.warnings(byId("events"), content.events);
  if (content.roc) Figures.roc(byId("roc"), content.roc);
  if (content.history.length) Figures.losses(byId("loss"), content.history);
  listAlarms();
  const tested = rows.filter((row) => row.split === "test");
  show(strongest(tested.length ? tested : rows).number);
})();
