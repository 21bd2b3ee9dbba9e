from .decoder import OnlineDecoder as OnlineDecoder
from .jcsfe import JCSFE as JCSFE
