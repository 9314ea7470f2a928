"""The back ends that have been shown to run the stages."""

from hdrvid.devices.choice import Chooser

CHOOSER = Chooser(trial="hdrvid.pipeline.trial")
open_backend, backend_if_any = CHOOSER.open_backend, CHOOSER.backend_if_any
