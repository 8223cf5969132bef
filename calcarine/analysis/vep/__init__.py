"""Visual evoked potentials: from markers to sweeps, to an average, to peaks."""
