from types import SimpleNamespace

import numpy as np

from simstudy.models.kernels import kernel
from simstudy.native import lanes


def kernel_results(system, kind, parameters, state, step=0.0, steps=1, given=None):
    """Run a kernel on a block in which every lane holds the same problem. `given` has more values, by section."""
    rows, size = np.zeros((lanes.ROWS, lanes.LANES)), len(state)
    sections = {lanes.STEP: [step], lanes.STATE: state, lanes.PARAMETERS: system.vector(parameters), **(given or {})}
    sections[lanes.SENSITIVITY] = np.eye(lanes.MOST_STATES).ravel()
    for section, values in sections.items():
        rows[section // lanes.LANES :][: len(values)] = np.array(values)[:, None]
    kernel(system, kind)(rows.ravel(), 39, steps)  # 39 lanes: vectors and a scalar tail
    kept = rows[: lanes.SCRATCH // lanes.LANES]
    np.testing.assert_allclose(kept[:, 38], kept[:, 0], rtol=1e-9, atol=1e-14)

    def matrix(section):
        return np.array([[rows.flat[lanes.entry(section, i, j)] for j in range(size)] for i in range(size)])

    return SimpleNamespace(
        state=rows[lanes.STATE // lanes.LANES :][:size, 0],
        rates=rows[lanes.RATE // lanes.LANES :][:size, 0],
        jacobian=matrix(lanes.JACOBIAN),
        sensitivity=matrix(lanes.SENSITIVITY),
        covariance=np.triu([[rows.flat[lanes.covariance_row(i, j)] for j in range(size)] for i in range(size)]),
    )
