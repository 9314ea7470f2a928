"""The back ends that have been shown to run the stages."""

from hdrvid.devices.choice import DeviceChooser

CHOOSER = DeviceChooser(self_test="hdrvid.pipeline.self_test", kernel_check="hdrvid.pipeline.kernel_check")
open_backend, backend_if_any = CHOOSER.open_backend, CHOOSER.backend_if_any
