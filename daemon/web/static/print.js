// A list is printed whole, and as it is now, although the screen shows one page of it.
"use strict";

let onScreen = null;

addEventListener("beforeprint", () => {
  const address = new URL(location.href);
  address.searchParams.set("whole", "true");
  // The browser prints as soon as this returns, so the request cannot be an asynchronous one.
  const request = new XMLHttpRequest();
  request.open("GET", address, false);
  try {
    request.send();
  } catch {
    return; // The page is printed as it is, and its heading says how much of the list that is.
  }
  if (request.status !== 200) return;
  onScreen = document.querySelector("main");
  onScreen.replaceWith(new DOMParser().parseFromString(request.responseText, "text/html").querySelector("main"));
});

addEventListener("afterprint", () => {
  if (onScreen) document.querySelector("main").replaceWith(onScreen);
  onScreen = null;
});
