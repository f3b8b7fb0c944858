// Keeps a page of the daemon's board current, signs in, and locks.
// It polls: a stream would hold one of a browser's six connections for each tab, and hold up the daemon's shutdown.
"use strict";

const POLL_MS = 1000;
const PATIENCE_MS = 8000;
const TICK_MS = 60_000;
const WRITE_KEY = "heatplan-key";
const FOCUS_KEY = "heatplan-focus";
const $ = (selector) => document.querySelector(selector);

class Refusal extends Error {
  constructor(status, words, details = {}) {
    super(words);
    Object.assign(this, { status, details });
  }
}

async function ask(url, { patience = PATIENCE_MS, ...options } = {}) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(patience) }).catch(() => {
    throw new Refusal(0, "the daemon does not answer");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.detail ?? body.words ?? `the server answered ${response.status}`, body);
}

const withKey = () => ({ Authorization: `Bearer ${localStorage.getItem(WRITE_KEY)}` });
const sentence = (words) => `${words[0].toUpperCase()}${words.slice(1)}.`;
const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

// Figures are typed into text fields, since Chromium drops the comma from a field of type number: 2,5 would be 25.
const typed = ({ value, inputMode }) => (inputMode === "decimal" ? value.replace(",", ".") : value).trim();

// The board prints 1,250 for over a thousand tonnes, and an order can well be that large, or as small as 1.25 t.
document.addEventListener("input", ({ target }) => {
  if (!target.matches("label > [name=quantity_t]")) return;
  const [, thousands, rest] = /^([1-9]),(\d{3})$/.exec(target.value.trim()) ?? [];
  target.setCustomValidity(rest ? `That can be read in two ways. Write ${thousands}.${rest} or ${thousands}${rest}.` : "");
});

// The daemon names a field by its path in the JSON, and the planner knows it by its label.
function labelled(words, form) {
  return words.replace(/(?<=^|; )[\w.-]+(?=: )/g, (path) => {
    const field = [...form.querySelectorAll("label > [name]")].find(({ name }) => `.${path}`.endsWith(`.${name}`));
    return field?.parentElement.firstChild.textContent.trim() || path;
  });
}

// Staying current

let liveAt = new Date();
let shownAt = performance.now();

const onPlantClock = (at, more = {}) =>
  at.toLocaleString("en-GB", { timeZone: document.body.dataset.zone, hour: "2-digit", minute: "2-digit", ...more });

// Swaps an element for its fresh self. The focus stays on the control with its id, or else in its place,
// and what has been typed or opened stays so.
function swap(shown, fresh) {
  const controls = (root) => [root, ...root.querySelectorAll("a, button, summary, input")];
  const focused = document.activeElement;
  const place = controls(shown).indexOf(focused);
  for (const { id } of shown.querySelectorAll("details[open]")) fresh.querySelector(`#${id}`)?.toggleAttribute("open");
  for (const { id, value } of shown.querySelectorAll("input[id]")) Object.assign(fresh.querySelector(`#${id}`) ?? {}, { value });
  shown.replaceWith(fresh);
  if (place >= 0) (document.getElementById(focused.id) ?? controls(fresh)[place] ?? fresh).focus({ preventScroll: true });
}

async function refresh() {
  const page = await parse(await ask(location.href, { patience: 4 * PATIENCE_MS }));
  // The page that tells of an outage has none of the real page's title or handlers.
  if ($("main").dataset.entry === "") return location.reload();
  // Another token has other controls and scripts, also outside of what is swapped.
  if (page.body.dataset.rights !== document.body.dataset.rights) return location.reload();
  const account = page.querySelector("#account");
  if (account && $("#account") && !account.isEqualNode($("#account"))) swap($("#account"), account);
  // A form keeps what has been typed into it.
  if ("follow" in $("main").dataset) swap($("main"), page.querySelector("main"));
  shownAt = performance.now();
  dressPage();
  document.dispatchEvent(new Event("refreshed"));
}

function showPulse(trouble, isSignedOut = false) {
  const words = trouble ? "Not live" : "Live";
  if ($("#pulse").textContent !== words) $("#pulse").textContent = words;
  $("#pulse").className = trouble ? "lost" : "live";
  $("#trouble").hidden = !trouble;
  $("#trouble button").hidden = !isSignedOut;
  if ($("#trouble span").textContent !== trouble) $("#trouble span").textContent = trouble;
  if (isSignedOut && $("#account")?.dataset.do === "sign-out") {
    Object.assign($("#account"), { textContent: "Sign in", title: "" }).dataset.do = "sign-in";
  }
}

async function follow() {
  const began = performance.now();
  try {
    if (document.hidden) return;
    const pulse = await ask("/pulse");
    const { entry, led } = await pulse.json();
    const main = $("main");
    const isOld = main.dataset.entry !== String(entry) || ("ticks" in main.dataset && began - shownAt > TICK_MS);
    // Somebody may have signed in again in another tab.
    if (("follow" in main.dataset && isOld) || !$("#trouble button").hidden) await refresh();
    // By the daemon's clock, since nobody sets that of a screen on a wall.
    liveAt = new Date(pulse.headers.get("Date") ?? Date.now());
    if ($("#clock")) $("#clock").textContent = onPlantClock(liveAt);
    showPulse(led ? "" : "No daemon is leading, so changes wait and this plan may be out of date.");
  } catch (error) {
    const cause = error.status === 401 ? "your sign-in has ended" : error.message;
    showPulse(`This page is as it was on ${onPlantClock(liveAt, { weekday: "short" })}: ${cause}.`, error.status === 401);
  } finally {
    // A page that is slow to make is asked for less often, which leaves the daemon time for its real work.
    setTimeout(follow, Math.min(5 * POLL_MS, Math.max(POLL_MS, 3 * (performance.now() - began))));
  }
}

// Signing in and locking

let afterSignIn = null;
let openerId = "";
let toastTimer;

function toast(words) {
  Object.assign($("#toast"), { textContent: sentence(words), hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").hidden = true), 8000);
}

function askForToken(then = null) {
  afterSignIn = then;
  openerId = document.activeElement.id;
  $("#sign-in").showModal();
}

async function signIn(token) {
  try {
    if (!/^[!-~]+$/.test(token)) throw new Refusal(401, "");
    const response = await ask("/session", { method: "POST", headers: { Authorization: `Bearer ${token}` } });
    localStorage.setItem(WRITE_KEY, (await response.json()).key);
  } catch (error) {
    $("#sign-in .refusal").textContent = error.status === 401 ? "That is not a valid token." : sentence(error.message);
    return $("#sign-in").open || askForToken();
  }
  const then = afterSignIn;
  afterSignIn = null;
  $("#sign-in").close();
  if ($("main").dataset.entry === "") return reloadAndFocus("main");
  await refresh().catch((error) => toast(error.message));
  document.getElementById(openerId)?.focus();
  await then?.();
}

// What waited for a token is given up with the prompt, however that is closed.
$("#sign-in").addEventListener("close", ({ target }) => {
  if (target.open) return;
  afterSignIn = null;
  $("#sign-in form").reset();
  $("#sign-in .refusal").textContent = "";
});

// All tabs share one sign-in.
addEventListener("storage", ({ key, newValue }) => {
  if (key === WRITE_KEY && newValue) refresh().catch((error) => toast(error.message));
});

function reloadAndFocus(selector) {
  sessionStorage.setItem(FOCUS_KEY, selector);
  location.reload();
}

async function setLock(method, { number, revision }) {
  const headers = withKey();
  const query = method === "PUT" ? `?revision=${revision}` : "";
  try {
    const response = await ask(`/api/work-orders/${encodeURIComponent(number)}/lock${query}`, { method, headers });
    toast((await response.json()).words);
    await refresh();
  } catch (error) {
    if (error.status === 401) askForToken(() => setLock(method, { number, revision }));
    else toast(error.message);
  }
}

const actions = {
  lock: (data) => setLock("PUT", data),
  unlock: (data) => setLock("DELETE", data),
  close: () => $("#sign-in").close(),
  "sign-in": () => askForToken(),
  "sign-out": () => {
    localStorage.removeItem(WRITE_KEY);
    ask("/session", { method: "DELETE" }).then(() => reloadAndFocus("#account"), (error) => toast(error.message));
  },
};

document.addEventListener("click", ({ target, detail }) => {
  // By the second click of a double click, Unlock or the next alert's button may stand where the first one fell.
  if (detail > 1) return;
  const data = target.closest("[data-do]")?.dataset;
  actions[data?.do]?.(data);
});

$("#sign-in form").addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(event.target.elements.token.value.trim());
});

// A link may carry a token after the #, which a browser sends to no server.
function takeLinkedToken() {
  if (!location.hash.startsWith("#token=")) return;
  const token = decodeURIComponent(location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname + location.search);
  afterSignIn = null; // Only a token that is typed at the prompt lets the change go on.
  signIn(token);
}
addEventListener("hashchange", takeLinkedToken);
takeLinkedToken();
if (sessionStorage.getItem(FOCUS_KEY)) $(sessionStorage.getItem(FOCUS_KEY))?.focus();
sessionStorage.removeItem(FOCUS_KEY);
if (!("closed" in $("main").dataset)) follow();
