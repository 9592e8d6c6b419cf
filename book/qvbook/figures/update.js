// One update of the q-voter model, slowly enough to be told in words.

/** The voters of a small drawn network. */
function fewVoters({ places, links, thresholds, states = [] }, rule, seed) {
  const graph = n => range(n).map(v => links.filter(link => link.includes(v)).map(([a, b]) => a + b - v));
  const voters = new RuleVoters({ n: places.length, rule, seed, graph });
  voters.state.set(states);
  voters.threshold.set(thresholds);
  return voters;
}

/** The first half of an update: its voter v, whether v `rebels`, and its panel. */
function askOne(voters, p, quenched) {
  voters.ask(1, p, quenched);
  const [[v], [type]] = [voters.picked, voters.types];
  return { v, rebels: type === 1, panel: [...voters.seats.subarray(0, voters.sizes[type])] };
}

/** The second half. It returns why the voter moved or stayed, as a key of REASONS. */
function respondTo(voters, { v, rebels, panel }) {
  const { state } = voters;
  const own = state[v];
  voters.respond(1);
  if (state[v] !== own) return rebels ? "leaves" : "joins";
  if (panel.some(w => state[w] !== state[panel[0]])) return "split";
  return rebels ? "differs" : "agrees";
}

const REASONS = {
  split: "The panel is split, so nothing happens.",
  agrees: "The voter conforms, and already agrees with the panel.",
  joins: "The voter conforms, and **copies** the panel.",
  leaves: "The voter anticonforms, and **leaves** the panel's state.",
  differs: "The voter anticonforms, and already differs from the panel.",
};

/** A scene for a Network, with the update's voter ringed and its panel lit. */
function updateScene({ places, links }, states, types, { v, panel = [] } = {}) {
  return {
    voters: places.map(([x, y], i) => ({ x, y, state: states[i], type: types[i], ring: i === v, panel: panel.includes(i) })),
    links: links.map(([a, b]) => [a, b, { panel: (a === v || b === v) && panel.includes(a + b - v) }]),
  };
}
