// A plot, whose points can be picked by mouse, touch and keyboard.

const DASHES = { dashed: "6 4", dotted: "0.5 4" };
const OVERLAP = 2; // pixels between two points that no click can tell apart
const MARKERS = {
  points: r => `m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  squares: r => `m${-r},${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  crosses: r => `m${-r},${-r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
};
MARKERS.open = MARKERS.points;
MARKERS["open squares"] = MARKERS.squares;

/** At most `count` intervals between round numbers within two limits. */
function ticks([low, high], count, log) {
  if (log) {
    const all = range(61).flatMap(i => [1, 2, 5].map(m => Number(`${m}e${i - 30}`)));
    const inside = all.filter(value => value >= low && value <= high);
    return inside.length > count + 1 ? inside.filter(value => value.toExponential()[0] === "1") : inside;
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 5, 10].map(m => m * power).find(s => (high - low) / s <= count + 1e-9);
  const values = [];
  for (let i = Math.ceil(low / step - 1e-9); i <= high / step + 1e-9; i++) {
    values.push(Number((i * step).toPrecision(10)));
  }
  return values;
}

/** Ticks as [value, text]. On a straight axis all have the same number of decimals. */
function named(values, log) {
  const decimals = value => range(12).find(digits => Number(value.toFixed(digits)) === value) ?? 2;
  const most = Math.max(0, ...values.filter(Number.isFinite).map(decimals));
  return values.map(v => (Array.isArray(v) ? v : [v, format(v, log ? decimals(v) : most)]));
}

/** The straight or logarithmic map from one interval to another, with its inverse. */
function scale(limits, [from, to], log) {
  const [bend, unbend] = log ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = limits.map(bend);
  const map = value => from + ((bend(value) - low) / (high - low)) * (to - from);
  map.invert = place => unbend(low + ((place - from) / (to - from)) * (high - low));
  return Object.assign(map, { from, to });
}

/** The places in a curve that have both coordinates. */
const known = ({ x, y }) => range(x.length).filter(i => Number.isFinite(x[i]) && Number.isFinite(y[i]));

/**
 * One curve {x, y, error, style, colour, size, opacity} as an element. X and Y turn values into
 * places. The style is "line", one of DASHES or MARKERS, "band", "area", "bars", "tiles" (whose
 * size is [dx, dy]), "vertical" or "horizontal" (with a `dash`), "span" (between two x), or "text".
 */
function mark(curve, X, Y) {
  const { x, y, error, colour = INK, style = "line", size, opacity } = curve;
  const path = (d, look) => make("svg:path", { d, opacity, ...look });
  const stroke = (d, width, dashes) =>
    path(d, { fill: "none", stroke: colour, "stroke-width": size ?? width, "stroke-dasharray": dashes });
  const wash = (d, faint) => path(d, { fill: colour, opacity: opacity ?? faint });
  if (style === "vertical") return stroke(x.map(v => `M${X(v)},${Y.from}V${Y.to}`).join(""), 1.5, DASHES[curve.dash]);
  if (style === "horizontal") return stroke(y.map(v => `M${X.from},${Y(v)}H${X.to}`).join(""), 1.5, DASHES[curve.dash]);
  if (style === "span") return wash(`M${X(x[0])},${Y.from}V${Y.to}H${X(x[1])}V${Y.from}z`, 0.16);

  const all = known(curve);
  const at = (i, sign = 0) => `${X(x[i]).toFixed(1)},${Y(y[i] + sign * (error?.[i] ?? 0)).toFixed(1)}`;
  if (!all.length) return path("");
  if (style === "text") {
    const [across, down] = [X(x[0]), Y(y[0])];
    if (across < X.from - 4 || across > X.to + 4 || down < Y.to - 4 || down > Y.from + 4) return path("");
    const centre = across + (curve.dx ?? 0) + (({ start: 1, end: -1 }[curve.anchor] ?? 0) * textWidth(curve.text)) / 2;
    const base = Math.max(Y.to + 9, Math.min(Y.from, down + 4 + (curve.dy ?? 0)));
    return fittedText(centre, base, curve.text, [X.from - 2, X.to + 2], { class: "tag", style: `fill: ${colour}` });
  }
  if (style === "area") return wash(`M${all.map(i => at(i)).join("L")}z`, 0.16);
  if (style === "band") {
    return wash(`M${[...all.map(i => at(i, 1)), ...all.reverse().map(i => at(i, -1))].join("L")}z`, 0.16);
  }
  if (style === "bars") {
    const half = (size ?? 0.8) / 2;
    return wash(all.map(i => `M${X(x[i] - half)},${Y(0)}V${Y(y[i])}H${X(x[i] + half)}V${Y(0)}z`).join(""), 0.7);
  }
  if (style === "tiles") {
    const [dx, dy] = size.map(side => side / 2);
    return wash(all.map(i => `M${X(x[i] - dx)},${Y(y[i] - dy)}V${Y(y[i] + dy)}H${X(x[i] + dx)}V${Y(y[i] - dy)}z`).join(""), 1);
  }
  const bars = error ? all.map(i => `M${at(i, -1)}L${at(i, 1)}`).join("") : "";
  if (style in MARKERS) {
    const shape = MARKERS[style](size ?? 3);
    const fill = style.startsWith("open") ? "none" : colour;
    return path(all.map(i => `M${at(i)}${shape}`).join("") + bars, { fill, stroke: colour, "stroke-width": 1.2 });
  }
  // A gap in the data breaks a line.
  return stroke(all.map((i, n) => (all[n - 1] === i - 1 ? "L" : "M") + at(i)).join("") + bars, 2, DASHES[style]);
}

/** A curve's sample, for a legend. */
function curveKey(curve) {
  const wide = ["band", "area", "span", "bars", "tiles"].includes(curve.style);
  const x = curve.style in MARKERS ? [12] : [1, 23];
  const style = wide ? "band" : ["vertical", "horizontal"].includes(curve.style) ? curve.dash : curve.style;
  const opacity = curve.opacity ?? { bars: 0.7, tiles: 1 }[curve.style];
  const size = curve.size && Math.min(curve.size, 5);
  return mark({ ...curve, x, y: [9, 9], error: wide ? [6, 6] : null, style, opacity, size }, Number, Number);
}

/**
 * Options are a Pane's; the axes' `xlim`, `xlabel`, `xlog` and `xticks`, and the same for y; and
 * `onpick(curve, i)` or `onpoint(x, y)`.
 */
class Plot extends Drawing {
  constructor(options = {}) {
    super(options);
    Object.assign(this, { axes: options, curves: [], picked: null });
    assign(this.svg, { role: "img", "aria-label": plain(options.alt ?? options.title ?? "A plot") });
    if (options.onpick) this.offerPoints(options.onpick);
    if (options.onpoint) this.offerPlane(options.onpoint);
  }

  /** Draw the curves, with any changes to the axes. Text keeps its size on a narrow screen. */
  draw(curves = this.curves, axes = {}) {
    Object.assign(this, { curves, axes: { ...this.axes, ...axes } });
    if (!this.measure()) return;
    const { width, height } = this;
    const { xlim, ylim, xlabel, ylabel, xlog, ylog, xticks, yticks } = this.axes;
    const ys = named(yticks ?? ticks(ylim, Math.max(2, Math.min(7, height / 40)), ylog), ylog);
    const [xlines, ylines] = [wrapped(xlabel ?? "", width - 4), wrapped(ylabel ?? "", height - 4)];
    const left = (ylabel ? 12 : 8) + 14 * ylines.length + Math.max(0, ...ys.map(([, name]) => textWidth(name)));
    const [right, top, bottom] = [width - 14, 8, height - (xlabel ? 26 : 22) - 14 * xlines.length];
    const xs = named(xticks ?? ticks(xlim, Math.max(2, Math.min(8, (width - 64) / 48)), xlog), xlog);
    const [X, Y] = [(this.X = scale(xlim, [left, right], xlog)), (this.Y = scale(ylim, [bottom, top], ylog))];
    const lines = (d, opacity) => make("svg:path", { d, opacity, fill: "none", stroke: INK });
    const box = { x: left - 4, y: top - 4, width: Math.max(0, right - left + 8), height: Math.max(0, bottom - top + 8) };
    // Where numbers would run into each other, only every second or third is written.
    const touch = ([a, one], [b, other]) => Math.abs(X(b) - X(a)) < 0.46 * (textWidth(one) + textWidth(other)) + 2;
    const written = [1, 2, 3, 4].map(n => xs.filter((_, i) => i % n === 0)).find(some => !some.some((tick, i) => i && touch(some[i - 1], tick))) ?? xs;
    const [curve, i] = this.picked ?? [];
    const ring = curves[curve] && { x: [curves[curve].x[i]], y: [curves[curve].y[i]], style: "open", size: 8, colour: PICKED };
    this.svg.replaceChildren(
      lines(ys.map(([v]) => `M${left},${Y(v)}H${right}`).join(""), 0.08),
      lines(`M${left},${bottom}H${right}${xs.map(([v]) => `M${X(v)},${bottom}v4`).join("")}`, 0.45),
      ...written.map(([v, name]) => fittedText(X(v), bottom + 17, name, [0, width], { class: "tick" })),
      ...ys.map(([v, name]) => svgText(left - 6, Y(v) + 4, name, { class: "tick", "text-anchor": "end" })),
      ...xlines.map((line, n) => fittedText((left + right) / 2, bottom + 34 + 14 * n, line, [2, width - 2])),
      ...ylines.map((line, n) => fittedText(-(top + bottom) / 2, 13 + 14 * n, line, [2 - height, -2], { transform: "rotate(-90)" })),
      // An inner drawing clips what lies outside it.
      make("svg:svg", { class: "marks", ...box, viewBox: Object.values(box).join(" ") }, ...curves.map(c => mark(c, X, Y))),
      ...(ring ? [assign(mark(ring, X, Y), { "stroke-width": 2.5 })] : []),
    );
  }

  /**
   * A click picks the nearest point of the curves marked `pick`, and arrow keys walk among them.
   * Where points of several curves overlap, each further click picks the next.
   */
  offerPoints(onpick) {
    const points = () => this.curves.flatMap((curve, c) => (curve.pick ? known(curve).map(i => [c, i]) : []));
    const place = ([c, i]) => ({ x: this.X(this.curves[c].x[i]), y: this.Y(this.curves[c].y[i]) });
    const far = (point, { x, y }) => Math.hypot(place(point).x - x, place(point).y - y);
    const pick = (among, aim) => {
      if (!among.length) return;
      const nearest = among.reduce((best, point) => (far(point, aim) < far(best, aim) ? point : best));
      const stack = among.filter(point => point[0] === nearest[0] ? point === nearest : far(point, place(nearest)) < OVERLAP);
      const held = stack.findIndex(point => String(point) === String(this.picked));
      const [c, i] = (this.picked = held < 0 ? nearest : stack[(held + 1) % stack.length]);
      this.draw();
      onpick(this.curves[c], i);
    };
    this.operate("Arrow keys pick a point.", "pointer");
    this.svg.onclick = event => pick(points(), this.locate(event));
    this.onarrow((across, up) => {
      const [c, i] = this.picked ?? [];
      if (!this.curves[c]) return pick(points(), { x: this.width / 2, y: 0 });
      const here = place(this.picked);
      const others = [...new Set(points().map(([d]) => d))];
      const next = others.at((others.indexOf(c) - up) % others.length);
      pick(points().filter(([d, j]) => d === next && (up || (j - i) * across > 0)), here);
    });
  }

  /** A click or a drag gives a place in the plane, and arrow keys move it. */
  offerPlane(onpoint) {
    let last = [0.5, 0.5]; // as parts of each axis
    const move = parts => {
      last = parts.map(part => Math.min(1, Math.max(0, part)));
      onpoint(...[this.X, this.Y].map((axis, n) => axis.invert(axis.from + last[n] * (axis.to - axis.from))));
    };
    const follow = event => {
      const { x, y } = this.locate(event);
      move([[this.X, x], [this.Y, y]].map(([{ from, to }, place]) => (place - from) / (to - from)));
    };
    this.operate("Arrow keys move the point.", "crosshair; touch-action: pan-y");
    // A finger may have come to scroll the page. It counts once it lifts, or has moved sideways.
    let landed = null;
    this.svg.onpointerdown = event => {
      this.svg.setPointerCapture(event.pointerId);
      landed = event.pointerType === "mouse" ? null : event;
      if (!landed) follow(event);
    };
    this.svg.onpointermove = event => {
      if (!this.svg.hasPointerCapture(event.pointerId)) return;
      if (landed && Math.abs(event.clientX - landed.clientX) > 8 + Math.abs(event.clientY - landed.clientY)) landed = null;
      if (!landed) follow(event);
    };
    this.svg.onpointerup = event => landed && follow(event);
    this.onarrow((across, up) => move([last[0] + across / 40, last[1] + up / 40]));
  }

  operate(hint, cursor) {
    const name = `${this.svg.getAttribute("aria-label")}. ${hint}`;
    assign(this.svg, { role: "application", tabindex: 0, "aria-label": name, style: `cursor: ${cursor}` });
  }
}
