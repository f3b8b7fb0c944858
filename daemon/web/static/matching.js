// The form that matches an export's columns to fields. It tells what is still open, and lets no field be given twice.
"use strict";

const fieldOf = (select) => select.selectedOptions[0].dataset.field ?? "";
const openColumns = (form) => [...form.querySelectorAll("select")].filter((select) => !select.value);

function checkMatching(form) {
  const needed = [];
  for (const file of form.querySelectorAll("[data-needs]")) {
    const selects = [...file.querySelectorAll("select")];
    for (const select of selects) {
      const first = selects.find((other) => other.selectedOptions[0].text === select.selectedOptions[0].text);
      const isTwice = first !== select && select.selectedIndex > 2;
      select.setCustomValidity(isTwice ? `Column ${first.labels[0].textContent} holds that already.` : "");
      select.closest("li").className = select.selectedIndex === 1 ? "ignored" : select.value ? "matched" : "";
    }
    for (const field of JSON.parse(file.dataset.needs)) {
      const offered = file.querySelectorAll(`option[data-field="${field}"]`);
      if (offered.length && !selects.some((select) => fieldOf(select) === field)) needed.push(field);
    }
  }
  const open = openColumns(form).length;
  const names = needed.map((field) => field.replace(/_t$/, "").replaceAll("_", " ")).join(", ");
  $("#upload-needs").textContent = names ? `Still to find: ${names}.` : "";
  const label = open === 1 ? "Ignore the last open column" : `Ignore the ${open} open columns`;
  Object.assign(form.querySelector("[data-ignore-rest]"), { textContent: label, hidden: !open || needed.length > 0 });
}

document.addEventListener("change", ({ target }) => {
  if (target.form?.id !== "upload-match") return;
  target.parentElement.querySelector(".guess")?.remove();
  checkMatching(target.form);
});

document.addEventListener("click", ({ target }) => {
  if (!("ignoreRest" in target.dataset)) return;
  for (const select of openColumns(target.form)) select.selectedIndex = 1;
  checkMatching(target.form);
  target.form.querySelector(".primary").focus();
});
