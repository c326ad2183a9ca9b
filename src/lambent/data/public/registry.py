"""The public sets by name. To add one, give `PUBLIC_SETS` its `PublicSet`."""

from lambent.data.public.base import PublicSet
from lambent.data.public.epfl import JOINTS, LAMINATES
from lambent.data.public.nasa import NASA
from lambent.data.public.phm2019 import PHM_2019

PUBLIC_SETS: dict[str, PublicSet] = {
    public.name: public for public in (NASA, PHM_2019, JOINTS, LAMINATES)
}
