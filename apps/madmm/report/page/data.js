// The run's data, and numbers in words.

/** The embedded JSON, with each {array, base64} of encoding.hpp as a typed array. */
function readData() {
  const arrays = {
    Uint8: Uint8Array,
    Int16: Int16Array,
    Uint16: Uint16Array,
    Int32: Int32Array,
    Float32: Float32Array,
    Float64: Float64Array
  };
  return JSON.parse(document.getElementById("data").textContent, (key, value) => {
    if (value?.base64 === undefined) return value;
    const text = atob(value.base64);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; ++i) bytes[i] = text.charCodeAt(i);
    return new arrays[value.array](bytes.buffer);
  });
}

const range = (count) => Array.from({length: count}, (_, i) => i);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** The least and the largest finite value, of every `step`-th from `first` on. */
function extent(values, first = 0, step = 1) {
  let low = Infinity, high = -Infinity;
  for (let i = first; i < values.length; i += step) {
    if (!Number.isFinite(values[i])) continue;
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return low <= high ? [low, high] : [0, 0];
}

const whole = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function rounded(value, digits = 3) {
  if (!Number.isFinite(value)) return "not finite";
  const short = Number(value.toPrecision(digits));
  const plain = short === 0 || (Math.abs(short) >= 1e-3 && Math.abs(short) < 1e6);
  return (plain ? String(short) : short.toExponential().replace("e+", "e")).replaceAll("-", "−");
}

/** Never 100% for less than all. */
const percent = (share) => `${rounded(share < 1 - 1e-9 ? Math.min(100 * share, 99.9) : 100, share > 0.1 ? 3 : 2)}%`;

function duration(seconds) {
  if (seconds < 1) return `${rounded(1000 * seconds, 2)} ms`;
  return seconds < 180 ? `${rounded(seconds)} s` : `${rounded(seconds / 60)} min`;
}

// A result from Python may have come from no file.
const inputName = ([path]) => path?.split("/").pop() ?? "an array";
