// Files in and out, and the scene in the address bar.

import { $, handlers, send } from "./channel.js";

const STASH = "kriging-explorer-stash";

/** Storage can be full or forbidden, and then the page goes on without it. */
export function stored(kind, key, value) {
  try {
    if (value === undefined) return JSON.parse(window[kind].getItem(key));
    window[kind].setItem(key, JSON.stringify(value));
    return value;
  } catch {
    return null;
  }
}

/** The address's fragment, and what this tab kept back from it. */
export function address() {
  const fragment = location.hash.slice(1), kept = stored("sessionStorage", STASH);
  return [fragment, kept?.fragment === fragment ? kept.stash : history.state?.stash ?? null];
}

/** The lesson and step of an address. The browser's Back goes through these, and not through every drag. */
function place(fragment, stash) {
  const parts = new URLSearchParams(fragment), lesson = stash?.lesson ?? parts.get("lesson");
  return lesson ? `${lesson} ${stash?.step ?? parts.get("step") ?? 1}` : "";
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function fits(size) {
  const limit = +$("#file").dataset.maxBytes;
  if (size > limit) handlers.notice({ text: `A file may have at most ${limit / 1e6} MB. The scene is as it was.`, kind: "problem" });
  return size <= limit;
}

function upload(file) {
  if (file === undefined || !fits(file.size)) return;
  const reader = new FileReader();
  reader.onload = () => send("open_file", file.name, reader.result.slice(reader.result.lastIndexOf(",") + 1));
  reader.onerror = () => handlers.notice({ text: `${file.name} could not be read.`, kind: "problem" });
  reader.readAsDataURL(file);
}

export const paste = (text) => upload(new File([text], "Pasted table"));

Object.assign(handlers, {
  download({ name, text, base64 }) {
    const content = text ?? Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
    save(name, new Blob([content], { type: "application/octet-stream" }));
  },

  async picture({ name, form, item }) {
    const stage = $("#offstage").appendChild(document.createElement("div"));
    const [view] = await Bokeh.embed.embed_item(item, stage);
    const drawn = view.model.document;
    while (!drawn.is_idle) await new Promise((resolve) => setTimeout(resolve, 30));
    save(name, await view.export(form, true).to_blob());
    view.remove();
    stage.remove();
    Bokeh.documents.splice(Bokeh.documents.indexOf(drawn), 1);
  },

  address({ fragment, stash, too_large }) {
    const onward = location.hash && place(...address()) !== place(fragment, stash);
    const small = stash?.lesson && stash.scenario.length < 100000; // a browser limits what its history holds
    history[onward ? "pushState" : "replaceState"](small ? { stash } : null, "", `#${fragment}`);
    $("#too-large").hidden = !too_large;
    if (stored("sessionStorage", STASH, { fragment, stash }) === null && stash !== null) {
      handlers.notice({ text: "This browser will not keep your data over a reload: save the scenario file.", kind: "news" });
    }
  },

  link({ fragment, too_large, has_values }) {
    $("#share-link input").value = `${location.origin}${location.pathname}#${fragment}`;
    $("#share-link").hidden = too_large;
    $("#share-too-large").hidden = !too_large;
    $("#share-values").hidden = !has_values;
    if (!$("#share").open) $("#share").showModal();
  },
});

export function startFiles() {
  const picker = $("#file"), marks = document.body.classList;
  picker.addEventListener("change", () => { upload(picker.files[0]); picker.value = ""; });
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    marks.add("dropping");
  });
  document.addEventListener("dragleave", () => marks.remove("dropping"));
  document.addEventListener("drop", (event) => {
    marks.remove("dropping");
    if (event.dataTransfer.files.length === 0) return;
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  });
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!event.composedPath()[0].matches?.("input, textarea") && text.trim().includes("\n")) paste(text);
  });
  $("#source").addEventListener("change", () => send("choose_columns", Object.fromEntries(new FormData($("#source")))));
  $("#share-values input").addEventListener("change", (event) => send("link", event.target.checked));
  window.addEventListener("popstate", () => location.hash && send("open_link", ...address()));
}
