// What the page's parts share. Users' text only ever goes in through textContent.
export const byId = (id) => document.getElementById(id);
export const element = (tag, words, more) => Object.assign(document.createElement(tag), { textContent: words }, more);
export const button = (words, onclick, className = "") => element("button", words, { onclick, className, type: "button" });
export const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const STATUS = { ok: "OK", alarm: "Alarm", unscored: "Not scored" };

// `status` is the service's, `machine` the part of it that is shown, and `refresh` fetches both.
export const shown = { status: null, machine: null, refresh: () => {} };

export function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
  return `${path}?${new URLSearchParams({ model: shown.machine.name, ...Object.fromEntries(given) })}`;
}

export async function api(path, body, patience = 30000) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(`api/${path}`, { ...post, signal: AbortSignal.timeout(patience) });
  const content = await reply.json();
  if (!reply.ok) throw new Error(content.detail[0]?.msg ?? content.detail);
  return content;
}

export const who = () => byId("annotator").value.trim() || "operator";
export const ask = (path, body) => api(path, { model: shown.machine.name, annotator: who(), ...body });

// Runs `work`, and shows in the dialog why it failed.
export async function inDialog(id, work) {
  const refusal = byId(id).querySelector(".refusal");
  refusal.textContent = "";
  try {
    await work();
  } catch (error) {
    refusal.textContent = error.message;
  }
}

// Asks first. `send` gets the fields that confirm a change; `guarded` ones may need the PIN.
export function confirmed(question, guarded, send) {
  const dialog = byId("confirm");
  byId("question").textContent = question;
  byId("pin-field").hidden = !(guarded && shown.status.has_pin);
  byId("pin").value = dialog.querySelector(".refusal").textContent = "";
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    inDialog("confirm", async () => {
      const then = await send(guarded ? { pin: byId("pin").value } : {});
      dialog.close();
      await shown.refresh();
      if (typeof then === "function") then();
    });
  };
  dialog.showModal();
}

let toastTimer;
export function toast(words, ...buttons) {
  byId("toast").replaceChildren(element("span", words), ...buttons);
  byId("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => { byId("toast").hidden = true; }, 8000);
}

// Replacing elements under a finger would lose its tap, so that is done only on a change.
export function hasChanged(node, content) {
  const signature = JSON.stringify(content), before = node.signature;
  node.signature = signature;
  return signature !== before;
}

export const brief = (time) => new Date(time).toLocaleString([], { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit" }).replaceAll(" ", "\u00a0");

export function table(id, captions, rows) {
  const line = (tag, cells, onclick) => {
    const row = element("tr", "", onclick && { onclick, className: "link" });
    row.append(...cells.map((cell) => {
      const node = element(tag, "");
      node.append(cell ?? "");
      return node;
    }));
    return row;
  };
  byId(id).replaceChildren(line("th", captions), ...rows.map(({ cells, onclick }) => line("td", cells, onclick)));
}

export function toldOfUndo({ passed }) {
  if (passed.length) toast(`${counted(passed.length, "part")} passed because of that, and should be checked. History lists them.`);
}
