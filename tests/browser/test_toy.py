"""The toy follows the package's rule, shows only what has settled, and does what its text says."""

import harness
import numpy as np
import qvbook as qb

import qvoter as qv


def shrink(toy, n):
    toy.evaluate(
        "(toy, n) => { toy.voters = new toy.voters.constructor({ ...toy.data.voters, n }) }", n
    )


def test_the_toy_has_the_stationary_values_of_the_package(toy):
    graph, steps = qv.graphs.random(20_000, toy.evaluate("toy => toy.data.voters.k"), seed=1), 200
    # At these points a panel drawn with repetition is off by 0.03 or more.
    for disorder, p in [("annealed", 0.3), ("quenched", 0.27)]:
        measured = toy.evaluate(
            """(toy, [quenched, p, steps]) => [...Array(8).keys()].map(seed => {
              const voters = new toy.voters.constructor({ ...toy.data.voters, n: 10000, seed });
              // Exactly the share p of anticonformists, which spares the noise of their number.
              voters.threshold = voters.threshold.map((_, v) => (v + 0.5) / voters.n);
              let sum = 0;
              for (let t = 0; t < steps; t++) {
                voters.step(p, quenched);
                if (t >= steps / 2) sum += Math.max(...voters.shares());
              }
              return sum / (steps / 2);
            })""",
            [disorder == "quenched", p, steps],
        )
        model = qv.Model(3, 2, disorder)
        runs = qv.sweep(model, graph, p, steps, average=100, starts="ordered", repeats=20, seed=1)
        ours, our_error = qb.mean_error(measured)
        theirs, their_error = qb.mean_error(runs.c_max.values.ravel())
        error = np.hypot(our_error, their_error)
        assert error < 0.003
        qb.check(ours, theirs, error, what=disorder)


def test_a_quenched_crowd_remembers_and_tips_back_in_the_lower_half_of_the_range(toy):
    before, back, tipped = toy.evaluate("""toy => {
      const [before, after] = [0.29, 0.38].map(p => {
        for (let t = 0; t < 150; t++) toy.voters.step(p, true);
        return Math.max(...toy.voters.shares());
      });
      toy.trail = [{ p: 0.292, heading: -1, c: after }];
      toy.moved("p", 0.292);
      toy.moved("p", 0.29);
      toy.trace(true);
      while (toy.trail.at(-1).c < 0.45) toy.tick();
      return [before, toy.trail[1].c, toy.trail.at(-1).p];
    }""")
    assert before - back > 0.15  # the theory's two states are 0.2 apart here
    lower, upper = toy.evaluate("toy => toy.data.spinodals.quenched")
    assert lower < tipped < (lower + upper) / 2


def test_tracing_draws_annealed_voters_no_loop(toy):
    shrink(toy, 12_000)
    toy.get_by_role("radio", name="annealed").check()
    # The same ticks as on screen, without the time to draw them, across the transition alone.
    trail = toy.evaluate("""toy => {
      toy.moved("p", 0.338);
      toy.data.p.max = 0.346;
      toy.trace(true);
      while (toy.heading > 0 || toy.values.p >= 0.338) toy.tick();
      return toy.trail;
    }""")
    up, down = ({at["p"]: at["c"] for at in trail if at["heading"] == way} for way in (1, -1))
    # A wait of only 60 steps at each p puts the two ways about 0.06 apart.
    assert len(down) == 4 and abs(np.mean([up[p] - down[p] for p in down])) < 0.03


def test_the_toy_waits_longer_than_the_annealed_crowd_takes_to_relax(toy):
    ps = [0.3, 0.33, 0.336, 0.344, 0.35, 0.37]
    toy.get_by_role("radio", name="annealed").check()
    waits = toy.evaluate(
        "(toy, ps) => ps.map(p => (toy.trail = [{ p }], toy.set('p', p), toy.patience()))", ps
    )
    rates = qv.PairApproximation(qv.Model(3, 2), 16).stationary(p=ps).eigenvalue
    assert (np.array(waits) * -rates.values > 1).all()


def test_a_dragged_slider_leaves_no_points(toy):
    shrink(toy, 1000)
    points = toy.evaluate("""toy => {
      const settle = () => { while (!toy.settled) toy.tick(); };
      settle();
      for (let p = 0.244; p < 0.381; p += 0.004) { toy.moved("p", p); toy.tick(); }
      const passing = toy.trail.map(point => point.p);
      settle();
      return [passing, toy.trail.map(point => point.p)];
    }""")
    assert points == [[0.24], [0.24, 0.38]]


def test_no_control_moves_when_pressed_and_holding_p_does_not_restart_a_paused_toy(toy):
    def boxes():
        return [part.bounding_box() for part in toy.locator("button, .control").all()]

    before = boxes()
    for name in ["Trace the loop", "Pause", "Hold p here"]:
        toy.get_by_role("button", name=name).click()
        assert boxes() == before, name
    assert toy.evaluate("toy => [toy.running, toy.touring]") == [False, False]


def test_the_toy_is_on_the_first_screen_of_a_laptop(browser, site):
    with harness.visit(browser, f"{site}/book/index.html", harness.DESKTOP) as (page, faults):
        for part in ["#fig-toy .controls", "#fig-toy .note"]:
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= harness.DESKTOP["viewport"]["height"]
        assert faults == []
