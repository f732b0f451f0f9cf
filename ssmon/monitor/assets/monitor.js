// The operator's page. Users' text only ever goes in through textContent.
"use strict";
(() => {
  const SHOWN = 100;
  const ANSWERS = { normal: "Normal", process_adaptation: "Process adaptation", dont_know: "Don't know" };
  const byId = (id) => document.getElementById(id);
  const element = (tag, words, more) => Object.assign(document.createElement(tag), { textContent: words }, more);
  const panels = new Map();
  let kinds = [];

  async function api(path, body) {
    const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const reply = await fetch(`api/${path}`, { ...post, signal: AbortSignal.timeout(10000) });
    const content = await reply.json();
    if (!reply.ok) throw new Error(content.detail[0]?.msg ?? content.detail);
    return content;
  }

  const where = (found) => [found.view, found.regions.length && Figures.place(found.regions[0])].filter(Boolean).join(", ");

  // Green needs a recent good cycle and a working source. Nothing else is ever green.
  function stateOf(model, last, troubled) {
    if (model.early_alarm) return ["alarm", "ALARM", `In the running cycle ${model.early_alarm.cycle_id}\n${where(model.early_alarm)}`];
    if (model.silent) return ["silent", "NO DATA", `No cycle for ${Math.round(model.quiet_s / 60)} min`];
    if (!last) return ["", "WAITING", "No cycle yet"];
    if (last.status === "unscored") return ["unscored", "NOT SCORED", `${last.cycle_id}\n${last.error}`];
    if (last.status === "alarm") return ["alarm", "ALARM", `${last.cycle_id}\n${last.reason ?? where(last)}`];
    if (last.details?.warm_up) return ["silent", "WARMING UP", `${last.cycle_id}\nNot judged, after a pause`];
    return troubled ? ["silent", "CHECK", "See the message above"] : ["ok", "OK", `${last.cycle_id}\n${new Date(last.time).toLocaleString()}`];
  }

  function showState(panel, [style, word, text]) {
    panel.part("state").className = `state ${style}`;
    panel.part("state b").textContent = word;
    panel.part("state span").textContent = `${panel.name}: ${text}`;
  }

  function panelOf(name) {
    if (panels.has(name)) return panels.get(name);
    const section = byId("model").content.firstElementChild.cloneNode(true);
    const panel = { name, part: (selector) => section.querySelector(`.${selector}`) };
    const ask = (path, body) => api(path, { model: name, ...body }).then(refresh, (error) => alert(error.message));
    panel.part("state").onclick = () => panel.last && open(panel.last.seq);
    panel.part("answer").onclick = () => open(panel.unanswered);
    panel.part("relearn").onclick = () => ask("relearn", { cycles: Number(panel.part("cycles").value) });
    panel.part("cancel").onclick = () => ask("relearn", { cycles: null });
    panel.part("restore").onclick = () => ask("version", { version: panel.part("versions").selectedIndex });
    byId("models").append(section);
    panels.set(name, panel);
    return panel;
  }

  function showModel(model, verdicts, troubled) {
    const panel = panelOf(model.name), waiting = model.unanswered.length, learning = model.relearning;
    Object.assign(panel, { last: verdicts.at(-1), unanswered: model.unanswered[0] });
    showState(panel, stateOf(model, panel.last, troubled));
    panel.part("answer").hidden = !waiting;
    panel.part("answer").textContent = `Answer ${waiting > 99 ? "99+" : waiting} alarm${waiting > 1 ? "s" : ""}`;
    panel.part("cancel").hidden = !learning;
    panel.part("learning").textContent = !learning ? "" : learning.error ?? `Re-learning: ${Math.min(learning.have, learning.cycles)} of ${learning.cycles} cycles`;
    const signature = JSON.stringify([verdicts, model.version]);
    if (signature === panel.signature) return;
    panel.signature = signature;
    if (panel.version !== model.version) {
      panel.version = model.version;
      panel.part("versions").replaceChildren(...model.versions.map((one, number) =>
        new Option(`${number}: ${one.origin}, ${new Date(one.time).toLocaleString()}`, number, false, number === model.version)));
    }
    const rows = verdicts.map((one) => ({ ...one, number: one.seq, label: one.label?.answer === "anomaly" ? "bad" : null }));
    if (rows.length) Figures.controlChart(panel.part("chart"), rows, null, open);
  }

  async function refresh() {
    try {
      const status = await api("status"), problems = Object.entries(status.problems);
      kinds = status.kinds;
      byId("problems").replaceChildren(...problems.map(([source, cause]) => element("p", `${source}: ${cause}`)));
      for (const model of status.models) {
        showModel(model, await api(`verdicts?limit=${SHOWN}&model=${encodeURIComponent(model.name)}`), problems.length);
      }
    } catch (error) {
      byId("problems").replaceChildren(element("p", `No connection to the monitor: ${error.message}`));
      for (const panel of panels.values()) showState(panel, ["silent", "OFFLINE", "The chart is out of date"]);
    }
  }

  async function open(seq) {
    const { verdict, signal, good, band } = await api(`verdicts/${seq}`);
    const button = (words, answer, kind = null) => element("button", words, {
      className: `${answer} ${verdict.label?.answer === answer && verdict.label.kind === kind ? "given" : ""}`,
      onclick: () => api(`verdicts/${seq}/label`, { answer, kind, annotator: byId("annotator").value.trim() || "operator" }).then(
        () => { byId("detail").close(); refresh(); },
        (error) => { byId("refusal").textContent = `Not saved: ${error.message}`; }),
    });
    byId("cycle-name").textContent = `${{ ok: "OK", alarm: "Alarm", unscored: "Not scored" }[verdict.status]}: ${verdict.cycle_id}`;
    byId("cycle-facts").textContent = verdict.error ?? [
      verdict.reason, `Score ${Figures.brief(verdict.score)}, limit ${Figures.brief(verdict.limit)}`, where(verdict),
      !signal && "its samples are no longer kept",
    ].filter(Boolean).join(" · ");
    byId("refusal").textContent = "";
    byId("answers").replaceChildren(
      ...Object.entries(ANSWERS).map(([answer, words]) => button(words, answer)),
      element("span", verdict.alarm ? "Anomaly:" : "Missed anomaly:"),
      ...kinds.map((kind) => button(kind, "anomaly", kind)));
    byId("signal").hidden = !signal;
    byId("band").hidden = !band;
    byId("detail").showModal();
    if (signal) Figures.signal(byId("signal"), signal, good, verdict.regions);
    if (band) Figures.band(byId("band"), signal, band, verdict.regions);
  }

  byId("close").onclick = () => byId("detail").close();
  byId("annotator").value = localStorage.getItem("annotator") ?? "";
  byId("annotator").oninput = () => localStorage.setItem("annotator", byId("annotator").value);
  (async function loop() {
    await refresh();
    setTimeout(loop, 1000);
  })();
})();
