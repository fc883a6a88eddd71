// Scales between values and pixels, and where their ticks go.

/** Takes values from `low` to `high` to pixels from `from` to `to`. */
export function scale([low, high], [from, to], log = false) {
  const [forth, back] = log ? [Math.log10, (v) => 10 ** v] : [(v) => v, (v) => v];
  const start = forth(low);
  const rate = (to - from) / (forth(high) - start);
  return {
    low, high, log,
    length: Math.abs(to - from),
    pixel: (value) => from + (forth(value) - start) * rate,
    value: (pixel) => back(start + (pixel - from) / rate),
  };
}

const label = (value) => String(Number(value.toPrecision(12))).replace("-", "−");

function evenTicks({ low, high }, most, given) {
  const least = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = given ?? decade * [1, 2, 5, 10].find((n) => n * decade >= least * 0.999);
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.floor(high / step + 1e-6) - first + 1;
  if (count < 2 && most < 6) return evenTicks({ low, high }, 1.4 * most); // one tick is no scale
  return Array.from({ length: count }, (_, n) => (first + n) * step).map((v) => [v, label(v)]);
}

function logTicks({ low, high }, most) {
  const decades = Math.log10(high / low);
  const named = decades * 3.3 <= most ? [1, 2, 5] : [1];
  const every = Math.ceil(decades / most);
  const found = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high) + 1e-9; power++) {
    for (let n = 1; n < (decades > 7 ? 2 : 10); n++) {
      const value = n * 10 ** power;
      if (value < low * (1 - 1e-9) || value > high * (1 + 1e-9)) continue;
      found.push([value, named.includes(n) && power % every === 0 ? label(value) : ""]);
    }
  }
  return found;
}

/** Pairs of value and label, with labels about `apart` pixels apart or more. */
export function ticks(axis, apart, step) {
  const most = Math.max(2.5, axis.length / apart);
  const found = axis.log ? logTicks(axis, most) : [];
  return found.filter(([, text]) => text).length > 1 ? found : evenTicks(axis, most, step);
}
