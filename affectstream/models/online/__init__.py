"""The parts of `OnlineDecoder`. docs/decoder.md describes the method."""
