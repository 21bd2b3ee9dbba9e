from .decoder import OnlineDecoder as OnlineDecoder
