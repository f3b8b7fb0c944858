// Reporting from a crew's screen. The form is in a dialog, which stays as it is while the screen follows the plan.
"use strict";

const REPORT_PATIENCE_MS = 15_000;
const reportDialog = $("#report");
let reportOpener = "";

async function openReport(query) {
  try {
    const page = await parse(await ask(`/crew/report?${query}`));
    if (reportDialog.open) return; // A second press was quicker, and somebody may be typing already.
    reportDialog.replaceChildren(...page.body.children);
  } catch (error) {
    return error.status === 401 ? askForToken(() => openReport(query)) : toast(error.message);
  }
  reportOpener = query;
  reportDialog.showModal();
  // The first field that is left to fill in. In a form without one, Enter must not send by accident.
  const empty = [...reportDialog.querySelectorAll("input[type=text]:enabled")].find(({ value }) => !value);
  (empty ?? $("#answer-to-report")).focus();
}

function answer(form, sentences, doubts = []) {
  const warn = (textContent) => Object.assign(document.createElement("p"), { textContent, className: "warning" });
  form.querySelector("#answer-to-report").replaceChildren(...sentences.map(warn));
  // A box to tick, since the second press of a double one must not answer a question that nobody has read.
  Object.assign(form.elements.meant, { checked: false }).parentElement.hidden = !doubts.length;
  form.dataset.doubts = JSON.stringify(doubts);
  if (!sentences.length) return;
  form.querySelector("#answer-to-report").focus();
  form.querySelector("footer").scrollIntoView({ block: "nearest" });
}

// Returns the faults that have no field in the form.
function markFaults(form, faults) {
  const homeless = { ...faults };
  for (const field of [...form.querySelectorAll("input[aria-describedby]")].reverse()) {
    const words = faults[field.name];
    field.ariaInvalid = words ? "true" : null;
    field.parentElement.querySelector(".refusal").textContent = words ? sentence(words) : "";
    if (!words) continue;
    delete homeless[field.name];
    field.closest("details")?.toggleAttribute("open", true);
    field.focus();
  }
  return Object.values(homeless).map(sentence);
}

async function sendReport(form) {
  const button = form.querySelector("#send");
  if (button.disabled) return;
  // A browser gives a time that is half typed as an empty one.
  const halfTyped = [...form.elements].filter(({ validity }) => validity.badInput);
  markFaults(form, Object.fromEntries(halfTyped.map(({ name }) => [name, "enter both the day and the time"])));
  if (halfTyped.length) return;
  const { kind, id, doubts } = form.dataset;
  const confirmed = form.elements.meant.checked ? JSON.parse(doubts) : [];
  const body = JSON.stringify({ kind, id, fields: Object.fromEntries(new FormData(form)), confirmed });
  const headers = { "Content-Type": "application/json", ...withKey() };
  button.disabled = true;
  try {
    const receipt = await (await ask("/crew/report", { method: "POST", headers, body, patience: REPORT_PATIENCE_MS })).json();
    if (form.isConnected) reportDialog.close();
    toast(receipt.words);
  } catch (error) {
    const { status = 0, details = {} } = error;
    if (!form.isConnected) toast(error.message);
    else if (status === 401) askForToken(() => sendReport(form));
    else if (details.doubts) answer(form, details.doubts, details.doubts);
    else if (details.faults) answer(form, markFaults(form, details.faults));
    else if (status === 0 || status >= 500) {
      const advice = "It is not known whether your report has arrived. Send it again: it counts only once.";
      answer(form, [`${sentence(error.message)} ${advice}`]);
    } else answer(form, [sentence(error.message)]);
  } finally {
    button.disabled = false;
  }
}

reportDialog.addEventListener("submit", (event) => {
  event.preventDefault();
  sendReport(event.target);
});

// Between the figures of an analysis, Enter means the next one. A figure that is sent cannot be taken back.
reportDialog.addEventListener("keydown", (event) => {
  const stops = [...reportDialog.querySelectorAll("input[type=text]:enabled, #send")].filter((each) => !each.closest("details:not([open])"));
  if (event.key !== "Enter" || !event.target.matches("[data-kind=cast] input[type=text]")) return;
  event.preventDefault();
  stops[stops.indexOf(event.target) + 1].focus();
});

// A question was about what the form said when it was asked.
reportDialog.addEventListener("input", ({ target }) => target.id === "meant" || answer(target.form, []));

reportDialog.addEventListener("close", () => {
  if (reportDialog.open) return;
  reportDialog.replaceChildren();
  (document.getElementById(reportOpener) ?? $("main")).focus({ preventScroll: true });
});

Object.assign(actions, { report: ({ query }) => openReport(query), "close-report": () => reportDialog.close() });
