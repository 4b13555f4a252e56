// The deposit page's upload panel.
import { dropped, picked, unwrap } from "./gather.js";
import { Transfer } from "./transfer.js";

const failuresShown = 50;

const by = (id) => document.getElementById(id);
const panel = by("upload");
const target = decodeURIComponent(panel.dataset.target);
const count = (n, noun) => `${n.toLocaleString("en-GB")} ${noun}${n === 1 ? "" : "s"}`;

let items = [];
let bytesSent = 0;
let working = false;
const transfer = new Transfer(panel.dataset.url, (bytes) => (bytesSent += bytes));

function size(bytes) {
  const unit = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** unit).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][unit]}`;
}

function say(text) {
  const first = by("upload-busy").hidden;
  by("upload-idle").hidden = true;
  by("upload-busy").hidden = false;
  by("upload-status").textContent = text;
  if (first) by("upload-status").focus();
}

function showProgress() {
  const files = items.filter((item) => item.file);
  const total = files.reduce((sum, item) => sum + item.file.size, 0);
  const sent = files.filter((item) => item.sent).length;
  Object.assign(by("upload-progress"), { max: total + files.length || 1, value: bytesSent + sent });
  by("upload-detail").textContent = `${sent.toLocaleString("en-GB")} of ${count(files.length, "file")}, ${size(bytesSent)} of ${size(total)}`;
}

function showFailures(failed) {
  by("upload-failures").replaceChildren(...failed.slice(0, failuresShown).map((item) => {
    const line = document.createElement("li");
    line.append(Object.assign(document.createElement("b"), { className: "name", textContent: item.path }), Object.assign(document.createElement("span"), { textContent: item.error }));
    return line;
  }));
  by("upload-retry").hidden = failed.every((item) => item.unreadable);
  by("upload-stop").textContent = failed.length > 0 ? "Go on without them" : "Stop";
}

function leave() {
  working = false;
  location.replace(location.pathname + location.search);
}

async function run() {
  working = true;
  const usable = items.filter((item) => !item.unreadable);
  for (const item of usable) item.error = undefined;
  showFailures([]);
  say("Uploading. Keep this page open.");
  const ticker = setInterval(showProgress, 250);
  await transfer.send(usable.filter((item) => !item.sent));
  clearInterval(ticker);
  showProgress();
  if (by("describe")?.checked) {
    say("Adding the files to the METS.");
    await transfer.describe(usable.filter((item) => item.sent && !item.described));
  }
  if (transfer.stopped) return;
  const failed = items.filter((item) => item.error);
  if (failed.length === 0) return leave();
  working = false;
  const missing = failed.filter((item) => !item.sent).length;
  say(missing > 0 ? `${count(missing, "item")} did not arrive.` : "Everything arrived, but not all is in the METS.");
  showFailures(failed);
}

function begin(found) {
  if (found.length === 0) return leave();
  if (by("unwrap").checked) unwrap(found);
  for (const item of found) item.path = target ? `${target}/${item.path}` : item.path;
  items = items.concat(found);
  run();
}

for (const [button, input] of [["pick-files", "files"], ["pick-folder", "directory"]]) {
  by(button).addEventListener("click", () => by(input).click());
  by(input).addEventListener("change", (event) => begin(picked(event.target.files)));
}
by("upload-retry").addEventListener("click", () => {
  run();
  by("upload-status").focus();
});
by("upload-stop").addEventListener("click", () => transfer.stop(items).then(leave));

// The whole page takes a drop, since a browser would open a file that just missed the panel.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  event.dataTransfer.dropEffect = working ? "none" : "copy";
  panel.classList.toggle("over", !working);
});
addEventListener("dragleave", () => panel.classList.remove("over"));
addEventListener("drop", async (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  panel.classList.remove("over");
  if (working) return;
  working = true;
  say("Reading the folders.");
  begin(await dropped(event.dataTransfer, (n) => (by("upload-detail").textContent = `${count(n, "file")} so far`)));
});
addEventListener("beforeunload", (event) => working && event.preventDefault());
