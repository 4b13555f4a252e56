// Sends items straight to S3, through URLs that the API signs. An item remembers how far it got,
// so sending it again goes on from its last whole part.
import { sha256 } from "./digest.js";

const partsFrom = 16 << 20;
const atOnce = 4;
const attempts = 4;
const filesInBatch = 100;
const itemsInList = 2000;

class Refusal extends Error {
  constructor(status, message, files = []) {
    super(message);
    Object.assign(this, { status, files });
  }
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const mayPass = (error) => error instanceof Refusal && (error.status === 0 || error.status === 429 || error.status >= 500);

// each runs work on every member of a list, a few at a time. After an error it starts no more.
async function each(list, work) {
  const errors = [];
  let next = 0;
  const worker = async () => {
    while (next < list.length && errors.length === 0) await work(list[next++]).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: atOnce }, worker));
  if (errors.length > 0) throw errors[0];
}

function* chunks(list, size) {
  for (let at = 0; at < list.length; at += size) yield list.slice(at, at + size);
}

export class Transfer {
  // moved is told of bytes as they go; those that must go again are taken back with a negative count.
  constructor(url, moved) {
    Object.assign(this, { url, moved, requests: new Set(), stopped: false });
  }

  // send leaves each item either sent or with an error.
  async send(items) {
    const files = items.filter((item) => item.file);
    for (const batch of chunks(files.filter((item) => item.file.size <= partsFrom), filesInBatch)) await this.#sendSmall(batch);
    for (const item of files.filter((item) => item.file.size > partsFrom)) await this.#mark([item], () => this.#sendParts(item));
    for (const batch of chunks(items.filter((item) => !item.file), itemsInList)) {
      await this.#mark(batch, async () => {
        await this.#call("folders", { paths: batch.map((item) => item.path) });
        for (const item of batch) item.sent = true;
      });
    }
  }

  async describe(items) {
    for (const batch of chunks(items, itemsInList)) {
      await this.#mark(batch, async () => {
        await this.#call("describe", batch.map(({ path, file, digest }) => (file ? { path, digest, size: file.size } : { path, isDir: true })));
        for (const item of batch) item.described = true;
      });
    }
  }

  // stop ends what is on its way, and gives up the parts of unfinished files.
  async stop(items) {
    this.stopped = true;
    for (const request of this.requests) request.abort();
    await Promise.allSettled(items.filter((item) => item.uploadId && !item.sent).map(({ path, uploadId }) => this.#post("abort", { path, uploadId })));
  }

  // mark gives items the error of some work on them. If the API names the files at fault, the rest are spared its words.
  async #mark(items, work) {
    try {
      await work();
    } catch (error) {
      const named = new Map((error.files ?? []).map((file) => [file.path, file.message]));
      for (const item of items) item.error ??= named.get(item.path) ?? (named.size > 0 ? "Held up by another file’s problem." : error.message);
    }
  }

  async #sendSmall(batch) {
    const good = () => batch.filter((item) => !item.error);
    await each(batch, (item) => this.#mark([item], async () => (item.digest ??= await sha256(item.file))));
    await this.#mark(batch, async () => {
      // A name that cannot be kept must not hold up its neighbours.
      await this.#sign(good()).catch((error) => {
        for (const item of batch) item.error ??= error.files?.find((file) => file.path === item.path)?.message;
        if (!error.files?.length) throw error;
        return this.#sign(good());
      });
      await each(good(), (item) => this.#mark([item], async () => {
        await this.#persist(() => this.#put(item.target.url, item.target.headers, item.file), () => this.#sign([item]));
        item.sent = true;
      }));
    });
  }

  async #sendParts(item) {
    const { path, file } = item;
    item.parts ??= new Map();
    await this.#sign([item]);
    const digesting = item.digest ?? sha256(file);
    const sending = each(item.target.parts.filter(({ number }) => !item.parts.has(number)), async ({ number }) => {
      const bytes = file.slice((number - 1) * item.target.partSize, number * item.target.partSize);
      item.parts.set(number, await this.#persist(() => this.#put(item.target.parts[number - 1].url, {}, bytes), () => this.#sign([item])));
    });
    const [digest, sent] = await Promise.allSettled([digesting, sending]);
    item.digest = digest.value;
    try {
      if (digest.reason ?? sent.reason) throw digest.reason ?? sent.reason;
      await this.#call("complete", { path, uploadId: item.uploadId, parts: [...item.parts].map(([number, eTag]) => ({ number, eTag })) });
      item.sent = true;
    } catch (error) {
      if (error.status === 404) {
        // S3 no longer has the parts, so the next try starts afresh.
        for (const number of item.parts.keys()) this.moved(-file.slice((number - 1) * item.target.partSize, number * item.target.partSize).size);
        item.parts = item.uploadId = undefined;
      }
      throw error;
    }
  }

  async #sign(items) {
    if (items.length === 0) return;
    const files = items.map(({ path, file, digest, uploadId }) => (file.size > partsFrom ? { path, size: file.size, multipart: true, uploadId } : { path, size: file.size, digest }));
    const { uploads } = await this.#call("sign", { files });
    items.forEach((item, i) => Object.assign(item, { target: uploads[i], uploadId: uploads[i].uploadId }));
  }

  // persist repeats a step that may succeed next time. S3 answers 403 when a URL has expired, and renew replaces it.
  async #persist(step, renew) {
    for (let attempt = 1; ; attempt++) {
      if (this.stopped) throw new Error("Stopped.");
      try {
        return await step();
      } catch (error) {
        if (error.status === 425) attempt = 1; // The server is still reading the files.
        else if (attempt === attempts || !(mayPass(error) || (renew && error.status === 403))) throw error;
        if (error.status === 403) await renew();
        await pause(300 * 2 ** attempt);
      }
    }
  }

  #call(action, body) {
    return this.#persist(() => this.#post(action, body));
  }

  async #post(action, body) {
    const reply = await fetch(`${this.url}?do=${action}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }).catch(() => {
      throw new Refusal(0, "Muniment could not be reached. Check the connection.");
    });
    if (reply.ok) return reply.status === 204 ? null : reply.json();
    if (reply.status === 401) throw new Refusal(401, "Your session has ended. Sign in again in another tab, and then try again here.");
    const problem = await reply.json().catch(() => ({}));
    throw new Refusal(reply.status, problem.detail ?? `The server answered ${reply.status}.`, problem.errors);
  }

  #put(url, headers, bytes) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      let counted = 0;
      const count = (total) => {
        this.moved(total - counted);
        counted = total;
      };
      request.open("PUT", url);
      for (const [name, value] of Object.entries(headers ?? {})) request.setRequestHeader(name, value);
      request.upload.onprogress = (event) => count(event.loaded);
      request.onloadend = () => {
        this.requests.delete(request);
        const stored = request.status >= 200 && request.status < 300;
        count(stored ? bytes.size : 0);
        if (stored) return resolve(request.getResponseHeader("ETag"));
        const said = /<Message>([^<]*)/.exec(request.responseText)?.[1] ?? `it answered ${request.status}`;
        reject(new Refusal(request.status, request.status ? `Storage refused it: ${said}` : "Storage could not be reached, or the file has changed since you chose it."));
      };
      this.requests.add(request);
      // A slice has no type, so the browser's guess at one is not stored with the file.
      request.send(bytes.slice());
    });
  }
}
