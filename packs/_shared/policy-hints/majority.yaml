type: majority
description: Half of the specialists must approve.
threshold: 0.5
