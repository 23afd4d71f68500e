from .hsv2.analysis import hsv2_therapy as hsv2_therapy
from .results import load as load
from .rwanda.analysis import rwanda_continuum as rwanda_continuum
from .scale_up.analysis import art_scale_up as art_scale_up
from .zimbabwe.analysis import zimbabwe_ncd as zimbabwe_ncd
