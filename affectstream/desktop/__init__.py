"""What the participant's and the operator's windows share: screens and drawing."""
