// Turns what was dropped or picked into items: {path, file} for a file, and {path} alone for an empty folder.
// What cannot be read is an item with an error, so that nothing goes missing unseen.

export function picked(files) {
  // A browser may turn a backslash in the relative path into a slash, but leaves the name exact.
  return [...files].map((file) => ({ path: file.webkitRelativePath.slice(0, -file.name.length) + file.name, file }));
}

export async function dropped(transfer, counted) {
  // A drop can be read only during its event, so all is taken before the first wait.
  const tops = [...transfer.items].filter((item) => item.kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const items = [];
  for (const [entry, file] of tops) {
    if (entry?.isDirectory) await walk(entry, entry.name, items, counted);
    else if (file) items.push({ path: file.name, file });
  }
  return items;
}

async function walk(entry, path, items, counted) {
  try {
    if (entry.isFile) {
      items.push({ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) });
      return counted(items.length);
    }
    const reader = entry.createReader();
    let empty = true;
    for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length > 0; empty = false) {
      await Promise.all(some.map((member) => walk(member, `${path}/${member.name}`, items, counted)));
    }
    if (empty) items.push({ path });
  } catch {
    items.push({ path, unreadable: true, error: "The browser cannot read this by dragging. Try “Choose files”." });
  }
}

// unwrap drops the folder that everything is in, if there is just one.
export function unwrap(items) {
  const top = items[0].path.split("/")[0] + "/";
  if (items.every((item) => item.path.startsWith(top))) {
    for (const item of items) item.path = item.path.slice(top.length);
  }
}
