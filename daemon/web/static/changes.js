// Changing the plan. Every change takes one way: its form, its price, Apply. Dragging and keys only fill in the form.
"use strict";

const PRICE_PATIENCE_MS = 120_000;
const changeDialog = $("#change");
let opener = "";
let asked = 0; // Counts questions, so that a late answer to an earlier one is dropped.

const UNANSWERED = "No answer came, so the change may or may not be made. Try again: it is never made twice.";
const isUnanswered = ({ status }) => !status || status >= 502;
const paragraph = (textContent, className) => Object.assign(document.createElement("p"), { textContent, className });
const posted = (body, headers = {}) => ({
  method: "POST",
  headers: { "Content-Type": "application/json", ...headers },
  body: JSON.stringify(body),
  patience: PRICE_PATIENCE_MS,
});

async function openChange(query, { priced = false, focus = "" } = {}) {
  const turn = ++asked;
  try {
    const page = await parse(await ask(`/change?${new URLSearchParams(query)}`));
    if (turn !== asked) return;
    changeDialog.replaceChildren(...page.body.children);
  } catch (error) {
    return toast(error.message);
  }
  if (!changeDialog.open) {
    opener = document.activeElement.id;
    changeDialog.showModal();
  }
  const form = changeDialog.querySelector("form");
  form.elements[focus]?.focus();
  if (priced || "priced" in form.dataset) form.requestSubmit();
}

// `analysis.C` nests, `data-list` collects, and `data-if-changed` leaves alone what someone else may have changed.
function changeIn(form) {
  const change = JSON.parse(form.dataset.change);
  for (const field of form.querySelectorAll("[name]")) {
    const value = typed(field);
    const isUntouched = field.type === "checkbox" ? field.checked === field.defaultChecked : value === field.defaultValue;
    if ("ifChanged" in field.dataset && isUntouched && !form.querySelector(`[data-confirms="${field.name}"]:checked`)) continue;
    const path = field.name.split(".");
    const name = path.pop();
    const owner = path.reduce((outer, inner) => (outer[inner] ??= {}), change);
    if ("list" in field.dataset) (owner[name] ??= []).push(...(field.checked ? [value] : []));
    else owner[name] = field.type === "checkbox" ? field.checked : value || null;
  }
  return change;
}

async function showPrice(form, ...notices) {
  const turn = ++asked;
  const change = changeIn(form);
  $("#price").replaceChildren(...notices, paragraph("Replanning a copy of the plant…", "none"));
  const fresh = new URLSearchParams([...form.querySelectorAll("[data-new]")].map((field) => ["new", typed(field)]));
  fresh.append("since", form.dataset.since);
  let shown;
  try {
    shown = (await parse(await ask(`/change?${fresh}`, posted(change)))).body.children;
  } catch (error) {
    shown = [paragraph(sentence(labelled(error.message, form)), "warning")];
  }
  if (turn !== asked) return;
  $("#price").replaceChildren(...notices, ...shown);
  $("#price form")?.addEventListener("submit", ({ target }) => {
    const confirmed = target.elements.confirmed?.checked ?? false;
    applyChange({ change, seen: target.dataset.seen, confirmed }, (words) => showPrice(form, words));
  });
  // Not on Apply itself: the Enter that asked for the price may still be held down.
  $("#price").focus();
}

async function applyChange(request, whenOvertaken = null) {
  const button = $("#apply");
  if (button?.disabled) return;
  button?.toggleAttribute("disabled", true);
  try {
    const receipt = await (await ask("/api/changes", posted(request, withKey()))).json();
    changeDialog.close();
    const how = receipt.held ? "logged, but not in the plan until the held replan is approved" : "done";
    toast(receipt.outcome === "queued" ? receipt.words : `${how}: ${receipt.words}`);
    $("#answer")?.replaceChildren(); // A what-if's answer is about the plan as it was.
    await refresh().catch(() => {}); // The page's own poll tells of an outage, and the change is made.
  } catch (error) {
    const words = paragraph(isUnanswered(error) ? UNANSWERED : sentence(error.message), "warning");
    $("#unanswered")?.remove();
    if (isUnanswered(error)) words.id = "unanswered";
    if (error.status === 401) askForToken(() => applyChange(request, whenOvertaken));
    else if (!changeDialog.open) toast(words.textContent.slice(0, -1));
    else if ([409, 428].includes(error.status)) whenOvertaken(words);
    else $("#price").prepend(words);
  } finally {
    button?.toggleAttribute("disabled", false);
  }
}

changeDialog.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.dataset.change) showPrice(event.target);
});

// A price holds only for what the form said when it was asked.
changeDialog.addEventListener("input", ({ target }) => {
  if (target.closest("#price")) return;
  asked++;
  $("#price").replaceChildren();
  // Choosing another heat must not move it to the caster of the one that was chosen before.
  const caster = target.name === "number" && target.form.elements.caster;
  if (caster) Object.assign(caster, { value: target.selectedOptions[0].dataset.on }).dispatchEvent(new Event("input", { bubbles: true }));
  for (const part of changeDialog.querySelectorAll(`[data-for="${target.name}"]`)) {
    part.hidden = part.dataset.value !== target.value;
    for (const box of part.querySelectorAll("input")) box.checked = false;
    if (!part.matches("optgroup")) continue;
    part.disabled = part.hidden;
    if (part.hidden && part.querySelector(":checked")) part.parentElement.value = "";
  }
});

changeDialog.addEventListener("close", () => {
  asked++;
  changeDialog.replaceChildren();
  (document.getElementById(opener) ?? $("main")).focus({ preventScroll: true });
});

Object.assign(actions, {
  change: ({ query }) => openChange(query),
  "close-change": () => changeDialog.close(),
  acknowledge: ({ entries }) => applyChange({ change: { kind: "acknowledge", entries: JSON.parse(entries) } }),
});

// Keys

const PLANNED = "[data-heat][data-status=planned]";

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.target.closest("input, select, textarea, dialog")) return;
  const key = event.key.toLowerCase();
  const number = event.target.closest(PLANNED)?.dataset.heat;
  if (event.ctrlKey || event.metaKey) {
    if (key !== "z" || event.shiftKey) return;
    openChange({ kind: "undo" });
  } else if (number && (key === "m" || key === "s")) {
    openChange({ kind: "move-heat", number, sequence: key === "s" }, { focus: "after" });
  } else return;
  event.preventDefault();
});

// Dragging. What is dragged is kept by its number, since the page may be refreshed under the pointer.

let dragged = null;

function offerHandles() {
  const handles = `.bar:has(${PLANNED}) > p, .heat${PLANNED} > header, .heat${PLANNED} li[data-order]`;
  for (const handle of document.querySelectorAll(handles)) handle.draggable = true;
}

function grip(target) {
  const heat = target.closest(PLANNED)?.dataset.heat;
  const order = target.closest("[data-order]")?.dataset.order;
  const first = target.matches(".bar > p") && target.parentElement.querySelector(PLANNED)?.dataset.heat;
  if (heat) return order ? { kind: "move-order", order, source: heat } : { kind: "move-heat", number: heat };
  return first ? { kind: "move-heat", number: first, sequence: true } : null;
}

// The heat beside which the pointer is, and on which side. An empty stretch of a day belongs to the heat before it
// on that caster.
function landing({ target, clientX }) {
  const middle = (element) => element.getBoundingClientRect().x + element.getBoundingClientRect().width / 2;
  const side = (element) => (clientX < middle(element) ? "before" : "after");
  const heat = target.closest?.(PLANNED);
  if (dragged.kind === "move-order") return heat && heat.dataset.heat !== dragged.source ? [heat, "to"] : null;
  const bar = target.closest?.(".bar");
  if (dragged.sequence && bar?.querySelector(PLANNED)) {
    return [[...bar.querySelectorAll(PLANNED)].at(side(bar) === "before" ? 0 : -1), side(bar)];
  }
  if (heat) return [heat, side(heat)];
  const day = target.closest?.("[data-day]");
  const lane = target.closest?.("[data-caster]");
  if (!day || (!lane && $("[data-caster]"))) return null;
  const rows = lane ? `[data-caster="${CSS.escape(lane.dataset.caster)}"]` : ".chart";
  const all = [...document.querySelectorAll(`${rows} ${PLANNED}`)];
  const isEarlier = (each) =>
    day.contains(each) ? side(each) === "after" : each.closest("[data-day]").dataset.day < day.dataset.day;
  const last = all.findLast(isEarlier);
  return last ? [last, "after"] : all.length ? [all[0], "before"] : lane && [lane, "caster"];
}

function markLanding(place) {
  $("[data-landing]")?.removeAttribute("data-landing");
  if (place) place[0].dataset.landing = place[1];
}

document.addEventListener("dragstart", ({ target, dataTransfer }) => {
  dragged = target.closest ? grip(target) : null;
  if (dragged) dataTransfer.setData("text/plain", dragged.order ?? dragged.number);
});

document.addEventListener("dragover", (event) => {
  const place = dragged && landing(event);
  markLanding(place);
  if (place) event.preventDefault();
});

document.addEventListener("drop", (event) => {
  const place = dragged && landing(event);
  if (!place) return;
  event.preventDefault();
  const [heat, side] = place;
  const target = heat.dataset.heat ?? heat.dataset.caster;
  if (target !== dragged.number) openChange({ ...dragged, [side]: target }, { priced: true });
  markLanding((dragged = null));
});

document.addEventListener("dragend", () => markLanding((dragged = null)));
document.addEventListener("refreshed", offerHandles);
offerHandles();
