type: majority
description: Half of the specialists must approve, and any of them can veto.
threshold: 0.5
vetoEnabled: true
vetoThreshold: 1
