// What the reader typed into the workbench, read as a rule and written as Python.
// A form is {names, start, behaviours}, and each behaviour {q, repetition, entries}. All entries are text.

const BEHAVIOURS = ["conformity", "nonconformity"];
const ROUNDING = 1e-12; // as in qvoter/rule.py

/** A fault in the form. `fields` names the inputs that cause it. */
class Fault extends Error {
  constructor(message, ...fields) {
    super(message);
    this.fields = fields;
  }
}

/** The name of an entry. It leaves out S, so that a state can be added with no entry lost. */
const entryKey = (own, to, panel) => `${own}>${to}:${panel.join("").replace(/0+$/, "")}`;

/** A name that repeats an earlier one gets the state's number, or the formulas could not be read. */
function stateName(form, s) {
  const given = range(s + 1).map(each => form.names[each]?.trim() || `state ${each}`);
  return given.indexOf(given[s]) < s ? `${given[s]} (${s})` : given[s];
}

function panelName(form, panel) {
  const parts = panel.flatMap((count, s) => (count ? [`${count} ${stateName(form, s)}`] : []));
  return parts.length ? `a panel of ${parts.join(" and ")}` : "no panel";
}

/** A decimal or a fraction, with its `value` and its `code` in Python. Null for anything else. */
function readNumber(text = "") {
  const parts = (text.trim() || "0").split("/").map(part => part.trim());
  if (parts.length > 2 || !parts.every(part => /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(part))) return null;
  const numbers = parts.map(Number);
  const value = numbers[0] / (numbers[1] ?? 1);
  return [...numbers, value].every(Number.isFinite) ? { value, code: numbers.join(" / ") } : null;
}

function readBehaviour(form, type, { S, k }) {
  const { q, repetition, entries } = form.behaviours[type];
  if (q > k && !repetition) {
    throw new Fault(`The panel of ${BEHAVIOURS[type]} needs ${q} neighbours, and a voter has only ${k}. Raise k, or allow repetition.`, `q:${type}`);
  }
  const table = panels(S, q).map(panel => range(S).map(own => {
    const where = `In ${BEHAVIOURS[type]}, with ${panelName(form, panel)}, from ${stateName(form, own)}`;
    const fields = range(S).map(to => `${type}:${entryKey(own, to, panel)}`);
    const chances = range(S).map(to => {
      const text = entries[entryKey(own, to, panel)];
      const chance = readNumber(text)?.value;
      if (chance <= 1) return chance;
      const advice = "Type a number from 0 to 1, such as 0.25 or 1/3.";
      throw new Fault(`${where} to ${stateName(form, to)}: “${text}” is not a chance. ${advice}`, fields[to]);
    });
    if (sum(chances) <= 1 + ROUNDING) return chances;
    throw new Fault(`${where}: the chances add up to ${Number(sum(chances).toPrecision(13))}, which is more than 1.`, ...fields);
  }));
  return { q, repetition, table };
}

/** The rule that the form states. It throws a Fault if there is none. */
function readRule(form, { S, k, disorder }) {
  return { S, quenched: disorder === "quenched", behaviours: [0, 1].map(type => readBehaviour(form, type, { S, k })) };
}

/** The starting shares, in proportion to what was typed. */
function readStart(form, S) {
  const parts = range(S).map(s => {
    const part = readNumber(form.start[s]);
    if (part) return part.value;
    throw new Fault(`The start of ${stateName(form, s)}: “${form.start[s]}” is not a number of 0 or more.`, `start:${s}`);
  });
  if (sum(parts) > 0 && sum(parts) < Infinity) return parts.map(part => part / sum(parts));
  throw new Fault("The start has no shares. Give at least one state a number such as 1.", ...range(S).map(s => `start:${s}`));
}

/** A program for a form that has no fault. Typed text enters it only as a quoted string. */
function python(form, { S, disorder, p, k, steps }, n) {
  const tables = form.behaviours.map(({ q, entries }, type) => {
    const lines = panels(S, q).flatMap(panel => range(S).flatMap(own => {
      const moves = range(S).flatMap(to => {
        const { value, code } = readNumber(entries[entryKey(own, to, panel)]);
        return value ? [`${to}: ${code}`] : [];
      });
      return moves.length ? [`    (${own}, (${panel.join(", ")})): {${moves.join(", ")}},\n`] : [];
    }));
    return `${BEHAVIOURS[type]} = {${lines.length ? "\n" : ""}${lines.join("")}}`;
  });
  const behaviours = form.behaviours.map(({ q, repetition }, type) => {
    const [name, more] = [BEHAVIOURS[type], repetition ? ", repetition=True" : ""];
    return `    ${name}=qv.Behaviour(lambda own, panel: ${name}.get((own, panel), {}), q=${q}${more}),`;
  });
  return `import qvoter as qv

# (own state, the panel's count of each state): {new state: chance}
${tables.join("\n")}
rule = qv.Rule(
    S=${S},
${behaviours.join("\n")}
    disorder="${disorder}",
)

names = [${range(S).map(s => JSON.stringify(stateName(form, s))).join(", ")}]
setting = dict(p=${p}, steps=${steps}, start=[${readStart(form, S).join(", ")}])
voters = qv.simulate(rule, qv.graphs.regular(${n}, k=${k}, seed=1), **setting, seed=1)
# theories["pair"].equations(names=names) gives the equations.
theories = {"pair": qv.PairApproximation(rule, k=${k}), "mean field": qv.MeanField(rule)}
print("last shares of", names)
print("voters", voters.c.values[-1].round(3))
for label, theory in theories.items():
    print(label, theory.integrate(**setting).c.values[-1].round(3))

print("thresholds in p")
for label, theory in theories.items():
    found = theory.thresholds()
    print(label, found.p.values.round(4), found.kind.values)
`;
}
