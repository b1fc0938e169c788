type: supermajority
description: Three quarters of the specialists must approve, and any of them can veto.
threshold: 0.75
vetoEnabled: true
vetoThreshold: 1
