"""How a `Scenario` becomes a `Cell`: its fields, path loss, fading and beamformers."""
