// Asks the what-if form's question. The address follows it, so that a link to the page asks the same again.
"use strict";

const questionForm = $("#question");

questionForm.addEventListener("submit", async (event) => {
  event.preventDefault();
  const fields = [...questionForm.querySelectorAll("select, input:not([type=checkbox]), input:checked")].filter(typed);
  const asked = Object.fromEntries(fields.map((field) => [field.name, typed(field)]));
  const { deadline, cancel, ...order } = asked;
  // The billet that the form suggests is no order by itself.
  const orders = Object.keys(order).some((name) => name !== "billet") ? [order] : [];
  const question = cancel ? { cancel: [order.order ?? ""], deadline } : { orders, deadline };
  const address = `/what-if?${new URLSearchParams({ ...asked, ask: "true" })}`;
  const button = questionForm.querySelector("button");
  const say = (textContent, className) =>
    $("#answer").replaceChildren(Object.assign(document.createElement("p"), { textContent, className }));
  button.disabled = true;
  say("Planning with and without the change…", "panel none");
  try {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, patience: 180_000 };
    const response = await ask(address, { ...options, body: JSON.stringify(question) });
    $("#answer").replaceChildren(...(await parse(response)).body.children);
    history.replaceState(null, "", address);
    letScroll();
  } catch (error) {
    say(sentence(labelled(error.message, questionForm)), "panel refusal");
  } finally {
    button.disabled = false;
  }
});

// A known order keeps its own billet, unless another is chosen for it.
const billetChoice = questionForm.elements.billet;
billetChoice?.addEventListener("input", () => delete billetChoice.dataset.usual);
questionForm.elements.order.addEventListener("input", ({ target }) => {
  if (billetChoice?.dataset.usual) billetChoice.value = target.value.trim() ? "" : billetChoice.dataset.usual;
});

if ("asks" in questionForm.dataset) questionForm.requestSubmit();
