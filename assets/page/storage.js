// What the browser keeps. A tab's own storage holds about 5 MB, so larger values go to the browser's cache.
// That outlives the tab, so they are encrypted there, and only the tab has the key.

const CACHE = "kriging-explorer", SMALL = 2e6, WEEK = 7 * 24 * 3600e3;
const random = (count) => crypto.getRandomValues(new Uint8Array(count));
const page = `${Date.now()}-${random(6).join("-")}`; // a duplicated tab has the same storage, and another of these
let queue = Promise.resolve();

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

const cipher = (secret) => crypto.subtle.importKey("raw", Uint8Array.from(secret), "AES-GCM", false, ["encrypt", "decrypt"]);
const gcm = (iv) => ({ name: "AES-GCM", iv: Uint8Array.from(iv) });
const ownerOf = (url) => url.split("/").at(-2);

/** Returns the ticket that gets the text back. */
async function putAway(text) {
  const [secret, iv] = [[...random(32)], [...random(12)]], url = `${location.origin}/kept/${page}/${crypto.randomUUID()}`;
  const sealed = await crypto.subtle.encrypt(gcm(iv), await cipher(secret), new TextEncoder().encode(text));
  await (await caches.open(CACHE)).put(url, new Response(sealed));
  return { url, secret, iv };
}

async function takeOut({ url, secret, iv }) {
  const sealed = await (await caches.match(url, { cacheName: CACHE })).arrayBuffer();
  return new TextDecoder().decode(await crypto.subtle.decrypt(gcm(iv), await cipher(secret), sealed));
}

/** Deletes the entry of a ticket that was replaced, and those that are a week old, unless another open page wrote them. */
async function tidy(replaced) {
  const cache = await caches.open(CACHE), open = (await navigator.locks.query()).held.map(({ name }) => name);
  for (const { url } of await cache.keys()) {
    const owner = ownerOf(url), gone = !open.includes(owner);
    if (url === replaced?.url ? gone || owner === page : gone && Date.now() - parseInt(owner) > WEEK) await cache.delete(url);
  }
}

/** Keeps a value over a reload of this tab. Resolves to whether it could: over plain http, only localhost has the cache. */
export function keep(key, value) {
  return (queue = queue.then(async () => {
    const replaced = stored("sessionStorage", `${key}-ticket`), text = JSON.stringify(value);
    const fits = () => value === null || stored("sessionStorage", key, value) !== null;
    const small = text.length < SMALL && fits(), ticket = small ? null : await putAway(text).catch(() => null);
    const here = small || (ticket === null && fits());
    if (value === null || !here) stored("sessionStorage", key, null);
    if (ticket || replaced) {
      stored("sessionStorage", `${key}-ticket`, ticket);
      tidy(replaced).catch(() => null);
    }
    return here || ticket !== null;
  }));
}

export async function kept(key) {
  const ticket = stored("sessionStorage", `${key}-ticket`);
  return ticket ? takeOut(ticket).then(JSON.parse, () => null) : stored("sessionStorage", key);
}

export function startStorage() {
  navigator.locks?.request(page, () => new Promise(() => {})).catch(() => null); // held for as long as the page is open
  tidy().catch(() => null);
}
