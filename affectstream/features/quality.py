"""What can be wrong with a channel in a window."""

from enum import IntFlag


class Fault(IntFlag):
    FLAT = 1
    SATURATED = 2
    NOISY = 4
    MAINS = 8
    MISSING = 16


# Mains is filtered out, so alone it warns of poor contact but leaves the features usable.
SPOILING = Fault.FLAT | Fault.SATURATED | Fault.NOISY | Fault.MISSING

ADVICE: dict[Fault, str] = {
    Fault.FLAT: "No signal. Check that the lead is plugged in, and that no gel joins it to the reference.",
    Fault.SATURATED: "The amplifier is at its limit. Reseat the electrode, add gel, or correct the DC offset.",
    Fault.NOISY: "Far larger than EEG. Add gel, fix the cable, and ask the participant to relax and sit still.",
    Fault.MAINS: "Strong mains hum. Add gel, check the ground electrode, and move power cables away.",
    Fault.MISSING: "Samples are missing or not numbers. Check the amplifier's connection and its software.",
}
