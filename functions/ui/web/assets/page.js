// What every page gains from a script. Each works without it.
"use strict";

const clock = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

function localise(root) {
  for (const time of root.querySelectorAll("time")) {
    time.title = time.textContent;
    time.textContent = clock.format(new Date(time.dateTime));
  }
}

// follow keeps a running job's progress up to date, and loads the page again when the job has ended.
function follow(pause) {
  const region = document.querySelector("[data-live]");
  if (!region) return;
  setTimeout(() => {
    if (document.hidden) return follow(pause);
    const request = new XMLHttpRequest();
    request.open("GET", location.href);
    request.responseType = "document";
    request.onloadend = () => {
      const fresh = request.response?.querySelector(`[data-live="${region.dataset.live}"]`);
      if (fresh) {
        region.replaceWith(fresh);
      } else if (request.status > 0 && request.status < 500) {
        return location.replace(location.pathname + location.search);
      }
      follow(Math.min(pause * 1.3, 5000));
    };
    request.send();
  }, pause);
}

function offerChoices(form) {
  const all = form.querySelector("[data-choose-all]");
  const boxes = [...form.querySelectorAll("[name=item]")];
  const update = () => {
    const ticked = boxes.filter((box) => box.checked).length;
    all.checked = ticked > 0 && ticked === boxes.length;
    all.indeterminate = ticked > 0 && !all.checked;
    for (const button of document.querySelectorAll("[data-needs-choice]")) button.disabled = ticked === 0;
  };
  all.parentElement.hidden = false;
  all.addEventListener("input", () => boxes.forEach((box) => (box.checked = all.checked)));
  form.addEventListener("change", update);
  addEventListener("pageshow", update);
}

// A second click while the first is on its way would do the thing twice.
function sendOnce(event) {
  const form = event.target;
  if (form.method !== "post") return;
  if (Date.now() - (form.dataset.sent ?? 0) < 5000) event.preventDefault();
  else form.dataset.sent = Date.now();
}

localise(document);
follow(500);
addEventListener("submit", sendOnce);
if (document.querySelector("[data-choose-all]")) offerChoices(document.getElementById("chosen"));

const again = document.querySelector("[data-again]");
if (again) setTimeout(() => (again.requestSubmit ? again.requestSubmit() : location.reload()), 3000);
