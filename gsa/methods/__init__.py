"""Designs and the indices that are computed from them. A method is one file, and one entry here."""

from gsa.methods.base import Method
from gsa.methods.delta import Delta
from gsa.methods.dgsm import Dgsm
from gsa.methods.efast import Efast
from gsa.methods.hypercube import Uncertainty
from gsa.methods.local import Local
from gsa.methods.morris import Morris
from gsa.methods.pawn import Pawn
from gsa.methods.prcc import Prcc
from gsa.methods.shapley import Shapley
from gsa.methods.sobol import Sobol
from gsa.methods.surrogate.method import Surrogate

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Local, Uncertainty, Prcc, Pawn, Delta, Sobol, Efast, Surrogate, Shapley, Morris, Dgsm)
}
