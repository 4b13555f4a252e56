// SHA-256 of a file, in hex. Browsers can digest only what fits in memory, and only over HTTPS or
// on loopback, so anything else goes through the algorithm of FIPS 180-4 below, a piece at a time.

const wholeUpTo = 16 << 20;
const piece = 2 << 20;

export async function sha256(file) {
  if (file.size <= wholeUpTo && crypto.subtle) {
    return hex(await crypto.subtle.digest("SHA-256", await file.arrayBuffer()));
  }
  const state = Int32Array.from(primes.slice(0, 8), (p) => fraction(Math.sqrt(p)));
  const blocks = file.size - (file.size % 64);
  for (let at = 0; at < blocks; at += piece) {
    compress(state, new DataView(await file.slice(at, Math.min(at + piece, blocks)).arrayBuffer()));
  }
  const rest = new Uint8Array(await file.slice(blocks).arrayBuffer());
  const tail = new Uint8Array(rest.length < 56 ? 64 : 128);
  tail.set(rest);
  tail[rest.length] = 0x80;
  const view = new DataView(tail.buffer);
  view.setBigUint64(tail.length - 8, BigInt(file.size) * 8n);
  compress(state, view);
  state.forEach((word, i) => view.setInt32(4 * i, word));
  return hex(tail.buffer.slice(0, 32));
}

const hex = (buffer) => Array.from(new Uint8Array(buffer), (byte) => byte.toString(16).padStart(2, "0")).join("");
const fraction = (x) => Math.floor((x % 1) * 2 ** 32);
const turn = (x, n) => (x >>> n) | (x << (32 - n));

const primes = [];
for (let n = 2; primes.length < 64; n++) {
  if (primes.every((p) => n % p !== 0)) primes.push(n);
}
const k = Int32Array.from(primes, (p) => fraction(Math.cbrt(p)));
const w = new Int32Array(64);

function compress(state, view) {
  for (let at = 0; at < view.byteLength; at += 64) {
    for (let i = 0; i < 16; i++) w[i] = view.getInt32(at + 4 * i);
    for (let i = 16; i < 64; i++) {
      const x = w[i - 15], y = w[i - 2];
      w[i] = w[i - 16] + (turn(x, 7) ^ turn(x, 18) ^ (x >>> 3)) + w[i - 7] + (turn(y, 17) ^ turn(y, 19) ^ (y >>> 10));
    }
    let a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
    for (let i = 0; i < 64; i++) {
      const first = (h + (turn(e, 6) ^ turn(e, 11) ^ turn(e, 25)) + ((e & f) ^ (~e & g)) + k[i] + w[i]) | 0;
      const second = ((turn(a, 2) ^ turn(a, 13) ^ turn(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))) | 0;
      h = g; g = f; f = e; e = (d + first) | 0;
      d = c; c = b; b = a; a = (first + second) | 0;
    }
    state[0] += a; state[1] += b; state[2] += c; state[3] += d;
    state[4] += e; state[5] += f; state[6] += g; state[7] += h;
  }
}
