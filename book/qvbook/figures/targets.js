// The two behaviours' targets against the leading share, and where their averages cross the diagonal.

const DISORDERS = ["annealed", "quenched"];
const HEIGHT = 240; // with the title and the opening words, the figure fits a screen of 768 pixels
const LARGEST = 0.8; // share that the magnified plots show

/** At each leading share, the average of the two targets. */
function averages({ c0, targets, activities }, p, disorder) {
  return c0.map((_, i) => {
    const weights = [1 - p, p].map((share, b) => (disorder === "annealed" ? share * activities[b][i] : share));
    return sum(weights.map((weight, b) => weight * targets[b][i])) / sum(weights);
  });
}

/** Where the crowd can stand still: at equal shares, and wherever the gap changes its sign. */
function rests(c0, gap) {
  const found = [{ share: c0[0], stable: gap[1] < 0 }];
  for (let i = 1; i < c0.length - 1; i++) {
    if (gap[i] > 0 === gap[i + 1] > 0) continue;
    const part = gap[i] / (gap[i] - gap[i + 1]);
    found.push({ share: c0[i] + part * (c0[i + 1] - c0[i]), stable: gap[i] > 0 });
  }
  return found;
}

/** Those places as marks, at the heights that `height` gives them. */
function restMarks(found, height, look) {
  return [true, false].map(stable => {
    const x = found.filter(rest => rest.stable === stable).map(rest => rest.share);
    return { x, y: x.map(height), style: stable ? "points" : "open", ...look };
  });
}

/** After each such place, an arrow that shows which way the share moves, if there is room for one. */
function arrows(found, y) {
  return found.flatMap(({ share, stable }, n) => {
    const next = found[n + 1]?.share ?? LARGEST;
    return next - share < 0.04 ? [] : [{ x: [(share + next) / 2], y: [stable ? y : -y], style: "text", text: stable ? "←" : "→" }];
  });
}

function story(found) {
  const [first, second] = found.slice(1).map(rest => format(rest.share));
  if (second) return `two crossings. A share above ${first} goes to ${second}, and a smaller one to equal shares.`;
  return first ? `one crossing. Every lead goes to the share ${first}.` : "no crossing. Every lead dies away.";
}

class Targets extends Live {
  begin() {
    const { xlabel, reach, p } = this.data;
    const size = { height: HEIGHT, width: 190, xlabel };
    this.whole = this.add(new Plot({ ...size, title: "Targets and averages", grow: 1.4, ylim: [0, 1] }));
    this.magnified = DISORDERS.map(disorder => this.add(new Plot({
      ...size, title: `The ${disorder} gap`, ylim: [-reach[disorder], reach[disorder]],
    })));
    this.slider("p", { label: "$p$", ...p });
    this.choice("states", ["2", "3"], { value: "3" });
  }

  draw() {
    const { p, states } = this.values;
    const crowd = this.data.crowds[states];
    const { c0 } = crowd;
    const curves = [
      ...this.data.looks.map(([label, colour], b) => ({ x: c0, y: crowd.targets[b], label, colour, style: "dashed" })),
      { x: c0, y: c0, colour: GUIDE, style: "dotted" },
    ];
    const stories = DISORDERS.map((disorder, i) => {
      const colour = COLOURS[disorder];
      const average = averages(crowd, p, disorder);
      const gap = average.map((value, j) => value - c0[j]);
      const found = rests(c0, gap);
      // With two states the averages coincide, so the lower one is the broader.
      curves.push({ x: c0, y: average, label: `${disorder} average`, colour, size: i ? 1.6 : 3 });
      curves.push(...restMarks(found.slice(1), share => share, { colour, size: 3.5 }));
      this.magnified[i].draw([
        { y: [0], style: "horizontal", dash: "dotted", colour: GUIDE, size: 2 },
        { x: c0, y: gap, colour, size: 2.5 },
        ...restMarks(found, () => 0, { colour, size: 5 }),
        ...arrows(found, 0.16 * this.data.reach[disorder]),
      ], { xlim: [c0[0] - 0.02, LARGEST], xticks: states === "2" ? [0.5, 0.6, 0.7, 0.8] : [0.4, 0.6, 0.8] });
      return `**${disorder}**: ${story(found)}`;
    });
    this.whole.draw(curves, { xlim: [c0[0], 1] });
    this.legend(curves);
    this.say(stories.join("\n"));
  }
}

define(Targets);
