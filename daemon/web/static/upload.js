// Previews the chosen files, and applies what the preview showed.
"use strict";

(() => {
  const chooser = $("#upload");
  const result = $("#upload-result");
  if (!chooser) return;

  // Copies, so that what is applied is what was previewed, even if the export is saved anew meanwhile.
  let files = [];
  let busy = false;
  // The answers about these files so far. While `afresh`, the remembered ones do not count.
  let picks = [];
  let afresh = false;

  function say(words, isRefusal = false) {
    Object.assign($("#upload-status"), { textContent: words, className: isRefusal ? "refusal" : "" });
    if (isRefusal) $("#upload-status").scrollIntoView({ block: "nearest" });
  }

  async function send(path, { query = {}, ...fields } = {}) {
    const body = new FormData();
    fields.picks ??= JSON.stringify(picks);
    path += `?${new URLSearchParams({ afresh, ...query })}`;
    for (const [name, file] of files) body.append(name, file);
    for (const [name, value] of Object.entries(fields)) body.append(name, value);
    const answer = await parse(await ask(path, { method: "POST", headers: withKey(), body, patience: 180_000 }));
    result.replaceChildren(...answer.body.children);
    say("");
    sumUp();
    if ($("#upload-match")) checkMatching($("#upload-match"));
    letScroll();
    result.querySelector("h2").focus();
  }

  async function attempt(words, deed) {
    if (busy) return;
    busy = true;
    say(words);
    try {
      await deed();
    } catch (error) {
      say(error.status === 401 ? "" : sentence(error.message), true);
      if (error.status === 401) askForToken(() => attempt(words, deed));
    } finally {
      busy = false;
    }
  }

  async function copy([name, file]) {
    const bytes = await file.arrayBuffer().catch(() => {
      throw new Error(`the file ${file.name} has changed or is gone; choose it again`);
    });
    return [name, new File([bytes], file.name)];
  }

  async function preview() {
    const chosen = [...new FormData(chooser)].filter(([, file]) => file.name);
    const most = Number(chooser.dataset.maxBytes);
    if (!chosen.length) throw new Error("choose a file first");
    if (chosen.reduce((sum, [, file]) => sum + file.size, 0) > most) {
      throw new Error(`the files are above the limit of ${most / 1e6} MB`);
    }
    result.replaceChildren();
    files = await Promise.all(chosen.map(copy));
    [picks, afresh] = [[], false];
    await send("/import/preview");
  }

  async function answer(form) {
    const given = [...picks, ...[...new FormData(form).values()].map((value) => JSON.parse(value))];
    await send("/import/preview", { picks: JSON.stringify(given) });
    picks = given;
  }

  async function matchAgain() {
    await send("/import/preview", { query: { again: true } });
    [picks, afresh] = [[], true];
  }

  async function showRemembered() {
    $("#remembered").replaceWith((await parse(await ask("/import"))).querySelector("#remembered") ?? $("#remembered"));
  }

  const ticked = (within = "") => [...result.querySelectorAll(`${within} .rows :checked`)].map((box) => box.value);

  async function apply() {
    const take = ticked();
    const doubts = $("#upload-doubts");
    try {
      await send("/import", { query: { confirmed: doubts.querySelector("input").checked }, seen: $("#upload-apply").dataset.seen, take: take.join(" ") });
      showRemembered().catch(() => {}); // The import is made, whether or not this arrives.
    } catch (error) {
      if (!error.status || error.status >= 502) {
        throw new Error("no answer came, so the import may or may not be made. Press Apply again: it is never made twice");
      }
      if (error.status === 428) {
        doubts.firstElementChild.textContent = error.message;
        doubts.hidden = false;
        doubts.focus();
        return say("");
      }
      if (error.status !== 409) throw error;
      await send("/import/preview");
      // A row keeps its id only while it is just as it was.
      for (const box of result.querySelectorAll(".rows input")) box.checked = take.includes(box.value);
      sumUp();
      throw new Error("the plant has changed since the preview, so nothing was applied. This is how it stands now");
    }
  }

  function sumUp() {
    if (!$("#upload-apply")) return;
    const counts = [
      [Number($("#upload-apply").dataset.applying), "new or changed"],
      [ticked("#rows-conflict").length, "to override"],
      [ticked("#rows-missing").length, "to cancel"],
    ].filter(([count]) => count);
    $("#upload-sum").textContent = counts.map((pair) => pair.join(" ")).join(", ") || "There is nothing to apply.";
    $("#upload-go").disabled = !counts.length && !("remembers" in $("#upload-apply").dataset);
    for (const button of result.querySelectorAll("[data-tick]")) {
      button.textContent = button.parentElement.querySelector("input:not(:checked)") ? "Tick all" : "Tick none";
    }
  }

  chooser.addEventListener("change", () => {
    result.replaceChildren();
    say("");
  });
  chooser.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt("Reading the files…", preview);
  });
  result.addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.target.id === "upload-match") attempt("Reading the files…", () => answer(event.target));
    else attempt("Applying…", apply);
  });
  document.addEventListener("refreshed", () => showRemembered().catch(() => {}));
  // A yes holds only for the rows that it was asked for.
  function choiceChanged() {
    if (!$("#upload-doubts")) return;
    $("#upload-doubts").hidden = true;
    $("#upload-doubts input").checked = false;
    sumUp();
  }

  result.addEventListener("change", ({ target }) => target.closest(".rows") && choiceChanged());
  result.addEventListener("click", ({ target }) => {
    if ("matchAgain" in target.dataset) attempt("Reading the files…", matchAgain);
    if (!("tick" in target.dataset)) return;
    const boxes = [...target.parentElement.querySelectorAll("input")];
    const checked = boxes.some((box) => !box.checked);
    for (const box of boxes) box.checked = checked;
    choiceChanged();
  });
})();
