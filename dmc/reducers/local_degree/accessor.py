"""The methods of `results.dmc` that are for a local-degree study."""

import xarray as xr

from dmc.numerics.network_size import TARGET
from dmc.reducers.answers import assemble
from dmc.reducers.inputs.variables import Variable, look_up, replicated
from dmc.reducers.local_degree import choices, wireless


class LocalDegreeReducers:
    """Summaries of the estimates of p, by the method of Serra and Mandjes.

    In a study by distance, each name has `k` in place of `m`.
    """

    def __init__(self, results: xr.Dataset) -> None:
        self._results = results

    def best(self) -> xr.Dataset:
        """The fixed m that has the least mean squared error over graphs.

        The least of many estimates is somewhat too low when there are few replicates.

        Returns
        -------
        xarray.Dataset
            `best_m`, and the `mse`, `bias` and `variance` there with their `_mcse`, over the grid
            and `weights`.

        Raises
        ------
        DmcError
            If the study kept no `p_curve`, or does not know the true p.

        Examples
        --------
        >>> import xarray as xr
        >>> curves = (("replicate", "m"), [[0.0, 0.25, 0.4], [0.4, 0.15, 0.4]])
        >>> results = xr.Dataset({"p_curve": curves, "p_true": 0.2}, {"m": [0, 1, 2]})
        >>> results.dmc.best()["best_m"].item()
        1.0
        """
        return assemble(self._results, choices.best(self._results), whole=choices.BEST)

    def oracle(self) -> xr.Dataset:
        """The m that the oracle chose, and the accuracy of its estimate.

        On each graph the oracle knows p, and takes the m whose estimate is closest to it.

        Returns
        -------
        xarray.Dataset
            `mean_m`, `sd_m` and `median_m` of the chosen m, and `mean_p` and `mse` of its estimate,
            each with its `_mcse`, over the grid and `weights`.

        Examples
        --------
        >>> import xarray as xr
        >>> chosen = {"m_oracle": ("replicate", [2, 4]), "p_oracle": ("replicate", [0.19, 0.2])}
        >>> xr.Dataset({**chosen, "p_true": 0.2}).dmc.oracle()["mean_m"].item()
        3.0
        """
        return assemble(self._results, choices.choice(self._results, "oracle"))

    def mccv(self) -> xr.Dataset:
        """The m that Monte Carlo cross-validation chose, and the accuracy of its estimate.

        Returns
        -------
        xarray.Dataset
            The statistics of `oracle`; without `mse` if the true p is unknown.

        Raises
        ------
        DmcError
            If the study was run without splits.

        Examples
        --------
        >>> import xarray as xr
        >>> chosen = {"m_mccv": ("replicate", [1, 9]), "p_mccv": ("replicate", [0.25, 0.125])}
        >>> xr.Dataset(chosen).dmc.mccv()["mean_p"].item()
        0.1875
        """
        return assemble(self._results, choices.choice(self._results, "mccv"))

    def relative_error(self) -> xr.Dataset:
        """Each estimator of p against the empirical one, on the same graphs.

        Returns
        -------
        xarray.Dataset
            `mse`, `mse_ratio`, and how often the estimate is `closer` to p or `further` from it
            than the empirical one, each with its `_mcse`, over the grid and `estimator`.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({
        ...     "p_empirical": ("replicate", [0.25, 0.75]),
        ...     "p_mccv": ("replicate", [0.375, 0.625]),
        ...     "p_true": 0.5,
        ... })
        >>> results.dmc.relative_error()["mse_ratio"].item()
        0.25
        """
        return assemble(self._results, choices.relative_error(self._results))

    def sizes(self, variable: Variable | None = None, probability: float = TARGET) -> xr.Dataset:
        r"""The number of vertices that the origin needs in order to have a neighbour.

        Each estimate of p gives the size :math:`\lceil \ln(1 - q) / \ln(1 - p) \rceil`, where
        :math:`q` is the `probability`. An estimate of 0 gives an infinite size.

        Parameters
        ----------
        variable : str or DataArray, optional
            The estimates of p. By default `p_mccv`.
        probability : float, default 0.9
            The wanted chance of a neighbour.

        Returns
        -------
        xarray.Dataset
            The mean `size` and `sd_size` of the finite sizes and the share that is `infinite`,
            each with its `_mcse`, and the `true_size` if p is known.

        Examples
        --------
        >>> import xarray as xr
        >>> xr.Dataset({"p": ("replicate", [0.1, 0.1, 0.0])}).dmc.sizes("p")["size"].item()
        22.0
        """
        results = self._results
        p = choices.require(results, "p_mccv") if variable is None else look_up(results, variable)
        statistics = wireless.sizes(results, replicated(results, p), probability)
        return assemble(results, statistics, p, whole=["true_size"])

    def verification(self) -> xr.Dataset:
        """How often the origin has a neighbour in fresh networks of the estimated sizes.

        It reads the stage `verification` of the study `wireless`. The sizes decide what to read,
        so this reducer computes at once.

        Returns
        -------
        xarray.Dataset
            The `size`, the simulated `probability` and its `closed_form`, over the grid and
            `basis`. A size's basis is the `mean` over replicates or the `first` replicate, both
            with vertex weights. `replicates` counts networks, and `note` says why a probability is
            missing.

        Raises
        ------
        DmcError
            If the store has no such stage.

        Examples
        --------
        >>> from dataclasses import replace
        >>> study = replace(dmc.load_study("wireless"), grid={"n": [300]}, replicates=4)
        >>> dmc.run(study).dmc.verification()["basis"].values.tolist()
        ['mean', 'first']
        """
        return assemble(self._results, wireless.verification(self._results), whole=["size"])
