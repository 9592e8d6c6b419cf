"""Which runs of a sweep with three states are ordered, and where its loop ends."""

import xarray as xr

#: A run is ordered if its c_max is above this.
ORDERED = 0.36


def ends(c_max: xr.DataArray) -> tuple[float, float]:
    """The last p at which the ordered start keeps order, and the first at which disorder lasts."""
    ordered, disordered = c_max.transpose("start", "p").sel(start=["ordered", "disordered"])
    return float(c_max.p[ordered > ORDERED].max()), float(c_max.p[disordered < ORDERED].min())
