// Files in and out, and the scene in the address bar.

import { $, handlers, send } from "./channel.js";
import { download, picture } from "./downloads.js";
import { keep, kept, startStorage } from "./storage.js";

const STASH = "kriging-explorer-stash", FILES = "kriging-explorer-files", CHOICES = "kriging-explorer-choices";
let last = null; // the latest address, with its stash

/** The address's fragment, and what this tab kept back from it. */
function address() {
  const fragment = location.hash.slice(1);
  const ours = last && (last.fragment === fragment || (last.shown === fragment && behind !== false));
  return ours ? [last.fragment, last.stash] : [fragment, history.state?.stash ?? null];
}

const BURST = 20, PAUSE = 400; // Safari throws after 100 writes in 30 seconds, which a held arrow key makes
let allowance = BURST, allowedAt = 0, writing, behind;

/** Writes at once, unless many came in a row. The newest then waits its turn, and the stash stands in for it. */
function writeAddress(onward, state, fragment) {
  const now = performance.now();
  clearTimeout(writing);
  allowance = Math.min(BURST, allowance + (now - allowedAt) / PAUSE);
  allowedAt = now;
  behind = allowance < 1 && !onward;
  document.body.toggleAttribute("data-address-behind", behind);
  if (behind) {
    writing = setTimeout(() => writeAddress(false, state, fragment), PAUSE);
    return;
  }
  allowance -= 1;
  history[onward ? "pushState" : "replaceState"](state, "", `#${fragment}`);
}

/** The lesson and step of an address. The browser's Back goes through these, and not through every drag. */
function place(fragment, stash) {
  const parts = new URLSearchParams(fragment), lesson = stash?.lesson ?? parts.get("lesson");
  return lesson ? `${lesson} ${stash?.step ?? parts.get("step") ?? 1}` : "";
}

function encoded(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve([file.name, file.size ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : ""]);
    reader.onerror = () => reject(new Error(`${file.name} could not be read. If it is a folder, open the files in it.`));
    reader.readAsDataURL(file);
  });
}

/** `role` says what the files are for, if the user has said so. */
async function upload(files, role = "") {
  const limit = +$("#file").dataset.maxBytes;
  try {
    if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
      throw new Error(`${files.length > 1 ? "Together, the files" : "A file"} may have at most ${limit / 1e6} MB.`);
    }
    if (files.length > 0) send("open_files", await Promise.all(files.map(encoded)), role);
  } catch (error) {
    handlers.notice({ text: `${error.message} The scene is as it was.`, kind: "problem" });
  }
}

export const paste = (text) => upload([new File([text], "Pasted table")]);

export function pick(role = "") {
  $("#file").dataset.role = role;
  $("#file").click();
}

/** The open files, if they have changed, and the choices about them: for the form after a reload. */
function keepFiles(changes) {
  const { files, ...choices } = changes ?? { files: null };
  if (files !== undefined) keep(FILES, files);
  keep(CHOICES, changes && choices);
}

/** The form is replaced at each choice, and the parts of it that the user has opened stay open. */
function watchForm(form) {
  const opened = new Set();
  form.addEventListener("change", ({ target }) => {
    send("choose_columns", { [target.name]: target.type === "checkbox" && !target.checked ? "" : target.value });
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("click", ({ target }) => {
    const part = target.closest("summary")?.parentElement;
    if (part) opened[part.open ? "delete" : "add"](part.dataset.keep);
  });
  new MutationObserver(() => {
    for (const part of form.querySelectorAll("details")) part.open ||= opened.has(part.dataset.keep);
  }).observe(form, { childList: true });
}

Object.assign(handlers, {
  download,
  picture,
  keep_files: keepFiles,
  pick_file: pick,
  show_files: () => setTimeout(() => $("#source").scrollIntoView({ block: "nearest" }), 100), // once its tab is laid out

  async address({ fragment, stash, too_large }) {
    const onward = location.hash && place(...address()) !== place(fragment, stash);
    const small = stash?.lesson && stash.scenario.length < 100000; // a browser limits what its history holds
    writeAddress(onward, small ? { stash } : null, fragment);
    $("#too-large").hidden = !too_large;
    const record = last = { fragment, stash, shown: location.hash.slice(1) };
    if (await keep(STASH, record) || stash === null || record !== last) return;
    keep(FILES, null); // the scene matters more than its files
    if (!(await keep(STASH, record))) {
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

/** Tells the server of the files that were open before a reload, and then what the address holds. */
export async function sayHello() {
  startStorage();
  last = await kept(STASH);
  const choices = last?.fragment === address()[0] && await kept(CHOICES);
  if (choices) send("kept_files", { ...choices, files: await kept(FILES) });
  else keepFiles(null);
  send("hello", ...address());
}

export function startFiles() {
  const picker = $("#file"), marks = document.body.classList;
  picker.addEventListener("change", () => {
    upload([...picker.files], picker.dataset.role);
    picker.value = picker.dataset.role = "";
  });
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
    upload([...event.dataTransfer.files]);
  });
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!event.composedPath()[0].matches?.("input, textarea") && text.trim().includes("\n")) paste(text);
  });
  watchForm($("#source"));
  $("#share-values input").addEventListener("change", (event) => send("link", event.target.checked));
  window.addEventListener("popstate", () => location.hash && send("open_link", ...address()));
}
