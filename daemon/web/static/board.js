// What the live board and the one-file board share: following an order or a heat, printing, and filtering.
"use strict";

function markOrder(code) {
  for (const part of document.querySelectorAll(".marked")) part.classList.remove("marked");
  code ??= document.querySelector("[data-mark]")?.dataset.mark;
  if (code === undefined) return;
  for (const part of document.querySelectorAll(`[data-order="${CSS.escape(code)}"]`)) part.classList.add("marked");
}

// In the timetable with a row for each unit.
function markWay(number) {
  for (const part of document.querySelectorAll(".followed")) part.classList.remove("followed");
  const chart = document.querySelector("[data-followed]");
  const heat = CSS.escape(number ?? chart?.dataset.followed ?? "");
  for (const part of chart?.querySelectorAll(`[data-heat="${heat}"], [data-way="${heat}"]`) ?? []) part.classList.add("followed");
}

let pointedAt, followed;
for (const type of ["pointerover", "focusin"]) {
  document.addEventListener(type, ({ target }) => {
    const code = target.closest("[data-order]")?.dataset.order;
    if (code !== pointedAt) markOrder((pointedAt = code));
    const { heat, way } = target.closest("[data-heat], [data-way]")?.dataset ?? {};
    if ((heat ?? way) !== followed) markWay((followed = heat ?? way));
  });
}

// What scrolls sideways, as tables do on a phone, must be in reach of the keyboard.
function letScroll() {
  for (const box of document.querySelectorAll("main :is(.scroll, .figures)")) {
    if (box.checkVisibility?.({ contentVisibilityAuto: true }) && box.scrollWidth > box.clientWidth + 1) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }
}

function dressPage() {
  markOrder();
  markWay();
  letScroll();
}
document.addEventListener("DOMContentLoaded", () => {
  dressPage();
  document.querySelector(".followed")?.scrollIntoView({ block: "center" });
});
document.addEventListener("toggle", letScroll, true);
for (const type of ["resize", "hashchange"]) addEventListener(type, letScroll);

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-do=print]")) print();
});

// The one-file board has no server to search for it.
document.addEventListener("input", () => {
  const filter = document.getElementById("filter");
  if (!filter) return;
  const words = filter.value.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replaceAll("ß", "ss").split(/\s+/);
  const show = document.querySelector("[name=show]:checked").value;
  for (const heat of document.querySelectorAll(".heat")) {
    const terms = heat.dataset.terms;
    heat.hidden = !heat.dataset.show.split(" ").includes(show) || !words.every((word) => terms.includes(word));
  }
  document.getElementById("board").classList.toggle("filtered", filter.value !== "" || show !== "all");
  document.getElementById("no-match").hidden = document.querySelector(".heat:not([hidden])") !== null;
  if (location.hash) {
    location.hash = "";
    filter.focus();
  }
});
