// Files that the browser saves.

import { $ } from "./channel.js";

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export function download({ name, text, base64 }) {
  const content = text ?? Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
  save(name, new Blob([content], { type: "application/octet-stream" }));
}

export async function picture({ name, form, item }) {
  const stage = $("#offstage").appendChild(document.createElement("div"));
  const [view] = await Bokeh.embed.embed_item(item, stage);
  const drawn = view.model.document;
  while (!drawn.is_idle) await new Promise((resolve) => setTimeout(resolve, 30));
  save(name, await view.export(form, true).to_blob());
  view.remove();
  stage.remove();
  Bokeh.documents.splice(Bokeh.documents.indexOf(drawn), 1);
}
