"""Every setting of a job. Flags, preset keys, panel keys and keyword arguments all come from here."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hdrvid.eye import EYES
from hdrvid.operators.base import NoParameters, Operator
from hdrvid.operators.parameters import SWITCH, TEXT, choice, number, option, options_of
from hdrvid.operators.plugins import OPERATOR, Plugin, find_operator
from hdrvid.settings.calibration import EXPOSURE, SPOT, Spot
from hdrvid.settings.values import (
    CORNERS,
    DEFICIENCY,
    FIELD_LOSS,
    FILE,
    FRAMES,
    GAZE,
    LIGHT,
    LONGEST_DURATION,
    LOOK,
    RATE,
    ROAD,
    ROAD_CLASS,
    SIZE,
    LightSchedule,
)
from hdrvid.vision.colour_deficiency import ColourDeficiency
from hdrvid.vision.exposure import Exposure
from hdrvid.vision.gaze import GazePath
from hdrvid.vision.observer import Observer, acuity_from_logmar
from hdrvid.vision.stopping import Stopping
from hdrvid.vision.transfer import SCALES
from hdrvid.vision.view import LENSES
from hdrvid.vision.viewing import ViewingConditions
from hdrvid.vision.visual_field import FieldLoss


@dataclass(frozen=True)
class Settings:
    """The checked settings of one panel. None leaves a setting to the file, the age or the codec."""

    operator: str = option("mollis", OPERATOR, "The tone-mapping operator.", "operator")
    parameters: Any = NoParameters()  # noqa: RUF009 (frozen)
    plugin: Plugin | None = None
    """The class that `operator` names, unless that is built in."""

    eye: str = option(
        "retina",
        choice(*EYES),
        "How the eye recovers and ages: as measured eyes do, or down the thesis's one slow curve.",
        "observer",
    )
    age: float = option(
        25.0,
        number(20, 90, "years"),
        "An older eye has more glare, needs more contrast and recovers slower.",
        "observer",
    )
    threshold: float | None = option(
        None,
        number(0.1, 100),
        "Times a young eye's thresholds in the dark, in place of the age's factor.",
        "observer",
    )
    straylight: float | None = option(
        None, number(0, 10), "Times a young eye's glare, in place of the age's factor.", "observer"
    )
    added_straylight: float | None = option(
        None,
        number(0, 9),
        "Times a young eye's glare, added to the age's, as by a cataract.",
        "observer",
    )
    cone_tau: float | None = option(
        None,
        number(10, 1000, "s"),
        "The cones' time constant in the dark, in place of the age's.",
        "observer",
    )
    rod_cone_break: float | None = option(
        None,
        number(60, 3600, "s"),
        "When the rods take over in the dark, in place of the age's time.",
        "observer",
    )
    rod_slope: float | None = option(
        None,
        number(0.02, 2, "log/min"),
        "How fast the rods then recover, in place of the age's rate.",
        "observer",
    )
    lens_yellowing: float = option(
        0.0, number(0, 3), "Tints the picture as a lens does: 1 is that of a 75-year-old.", "observer"
    )
    acuity_logmar: float | None = option(
        None, number(-0.3, 2.5, "logMAR"), "The best acuity in any light; more is blurrier.", "observer"
    )
    contrast_sensitivity: float = option(
        2.0,
        number(0, 2.3, "Pelli-Robson"),
        "Less raises all thresholds, and takes away faint detail.",
        "observer",
    )
    gaze: tuple[float, ...] | str | None = option(
        None, GAZE, "The eye fixates here, and sees less the farther a thing is from it.", "observer"
    )
    field_loss: FieldLoss | None = option(
        None, FIELD_LOSS, "Sensitivity that is lost around the gaze, or else around the middle.", "observer"
    )
    color_vision: ColourDeficiency | None = option(
        None, DEFICIENCY, "Deficient colour vision: the colours that are confused look alike.", "observer"
    )
    glance: float = option(
        0.2,
        number(0.01, 1000, "s"),
        "The time for which a target is looked at. Longer makes it easier to see.",
        "observer",
    )

    glare: bool = option(True, SWITCH, "Leave out the veil and flares around bright lights.", "effects")
    acuity: bool = option(True, SWITCH, "Leave out the blur in dim light.", "effects")
    color_loss: bool = option(True, SWITCH, "Keep colour in dim light.", "effects")
    overlay: str = option(
        "none",
        choice("none", "visibility", "targets", "hazards"),
        "Mark in magenta the edges that an adapted 25-year-old sees and this observer does not; "
        "or outline each target with its level, and the grid of --road-field; "
        "or colour the edges of --depth, from blue for seen to orange for unseen.",
        "effects",
    )

    road: tuple[float, ...] | str | None = option(
        None, ROAD, "The road's surface, for the threshold increment.", "targets"
    )
    source_threshold: float | None = option(
        None,
        number(1e-6, 1e9, "cd/m²"),
        "For DGP and UGR, a brighter pixel is a source of glare. At 2000, both are those of evalglare.",
        "targets",
    )
    min_visibility: float | None = option(
        None,
        number(0, 1e6),
        "The level that a target needs, in place of 1. If one does not pass, the exit status is 3.",
        "targets",
    )

    speed: float | None = option(
        None,
        number(0.1, 500, "km/h"),
        "The observer's speed. A target then passes if it is seen in time to stop.",
        "approach",
    )
    reaction: float = option(
        2.5, number(0, 20, "s"), "From seeing a target to braking. AASHTO's.", "approach"
    )
    braking: float = option(
        3.4, number(0.1, 20, "m/s²"), "The deceleration on the level. AASHTO's.", "approach"
    )
    grade: float = option(0.0, number(-50, 50, "%"), "The road's slope; uphill is positive.", "approach")

    road_field: tuple[float, ...] | None = option(
        None, CORNERS, "The carriageway between two luminaires, on which EN 13201's grid is laid.", "road"
    )
    lanes: int = option(2, number(1, 12, whole=True), "The lanes in that field.", "road")
    lane: int | None = option(
        None, number(1, 12, whole=True), "The observer's lane from the left, in place of the last.", "road"
    )
    spacing: float = option(
        30.0, number(1, 300, "m"), "The field's length, from luminaire to luminaire.", "road"
    )
    road_class: str | None = option(
        None, ROAD_CLASS, "The class that the road needs. If it does not pass, the exit status is 3.", "road"
    )

    adaptation: str = option(
        "full",
        choice("full", "fast", "off"),
        "The operator's own time course, half a second, or always fully adapted.",
        "time",
    )
    cuts: str = option(
        "keep", choice("keep", "reset"), "Whether the observer starts fully adapted after a cut.", "time"
    )
    between: str | None = option(
        None,
        choice("step", "smooth"),
        "Whether the light steps from frame to frame, as it does by default, or fades between them.",
        "time",
    )
    adapted_to: float | None = option(
        None,
        number(1e-7, 1e9, "cd/m²"),
        "The observer comes from a uniform field of this luminance, and is not adapted to the first frame.",
        "time",
    )
    time_scale: float = option(1.0, number(1e-6, 1e6), "Observer seconds per second of output.", "time")

    scale: float | None = option(
        None,
        number(1e-15, 1e15, "cd/m² per unit"),
        "The calibration, in place of what the file says.",
        "scene",
    )
    mean_luminance: float | None = option(
        None, number(1e-7, 1e9, "cd/m²"), "Calibrate so that the first picture has this log-average.", "scene"
    )
    exposure: Exposure | str | None = option(
        None, EXPOSURE, "Calibrate by the camera's settings. That is only an estimate.", "scene"
    )
    spot: Spot | None = option(None, SPOT, "Calibrate by a luminance meter's reading of this box.", "scene")
    max_luminance: float | None = option(
        None,
        number(1e-7, 1e12, "cd/m²"),
        "Dim each pixel that is brighter to this, as a render's fireflies need. Real lamps then glare less.",
        "scene",
    )
    clipped_luminance: float | None = option(
        None,
        number(1e-7, 1e12, "cd/m²"),
        "Give clipped pixels this luminance, so that lamps that a camera clipped glare as they should.",
        "scene",
    )
    illuminance: float | None = option(
        None,
        number(1e-7, 1e7, "lx"),
        "A lux meter's reading at the lens, for a still. "
        "The light that the picture lacks goes to its clipped pixels.",
        "scene",
    )
    clip_level: float | None = option(
        None,
        number(1e-12, 1e12),
        "Pixels are clipped from this signal, in place of 0.97; or from this float, or these cd/m² of PQ.",
        "scene",
    )
    light: LightSchedule = option(
        (), LIGHT, "From T observer seconds on, multiply the scene by GAIN.", "scene"
    )
    sp_ratio: float | None = option(
        None,
        number(0.1, 10),
        "The lamps' S/P ratio: 0.65 for sodium, 2 for a cool LED. More shows more at night.",
        "scene",
    )
    fov: float | None = option(
        None,
        number(0.1, 360, "degrees"),
        "The horizontal field of view, in place of the file's or 40° across the longer side.",
        "scene",
    )
    look: GazePath = option(
        (),
        LOOK,
        "Look around a panorama or fisheye: at T observer seconds, YAW to the right and PITCH upward.",
        "scene",
    )
    look_fov: float | None = option(
        None, number(1, 150, "degrees"), "The width of the view of --look, in place of 70.", "scene"
    )

    display_max: float = option(100.0, number(1, 10000, "cd/m²"), "The display's white.", "display")
    display_range: float = option(100.0, number(2, 1e6), "The display's white over its black.", "display")
    gamma: float = option(2.2, number(1, 4), "The display's gamma. More brightens the mid-tones.", "display")

    fps: Fraction | None = option(None, RATE, "The frame rate, in place of the file's or 24.", "input")
    duration: float | None = option(
        None,
        number(1e-6, LONGEST_DURATION, "s"),
        "Hold one picture this long, or stop a clip there.",
        "input",
    )
    frames: tuple[int, int] | None = option(
        None, FRAMES, "Only these frames, by the files' own numbers, or from 0 for video.", "input"
    )
    moments: bool = option(
        False,
        SWITCH,
        "The frames are separate moments, such as the hours of a year. The observer is adapted to each.",
        "input",
    )
    layer: str | None = option(
        None, TEXT, "The OpenEXR layer or part, in place of the main picture.", "input"
    )
    transfer: str | None = option(
        None,
        choice(*SCALES),
        "The transfer function, in place of the file's tag.",
        "input",
    )
    primaries: str | None = option(
        None,
        choice("bt709", "bt2020", "p3", "ap0", "ap1"),
        "The primaries, in place of the file's tag.",
        "input",
    )
    colorspace: str | None = option(
        None,
        TEXT,
        "A camera's log curve and gamut: slog3, vlog, apple-log, logc3, logc4, dlog, clog3, "
        "or any of 'list colorspaces'.",
        "input",
    )
    ocio: str | None = option(None, FILE, "An OpenColorIO config with more names for --colorspace.", "input")
    range: str | None = option(
        None, choice("full", "limited"), "The range of the codes, in place of the file's tag.", "input"
    )
    gain_map: bool = option(True, SWITCH, "Read only the SDR base of a photograph with a gain map.", "input")
    projection: str | None = option(
        None,
        choice(*LENSES),
        "The lens of a fisheye, of which most are equisolid, or a panorama's. --fov gives its angle.",
        "input",
    )
    missing: str = option(
        "error",
        choice("error", "hold"),
        "At a gap or unreadable frame: stop, or repeat the frame before.",
        "input",
    )

    size: tuple[int | None, int | None] | None = option(None, SIZE, "Scale the output.", "output")
    codec: str | None = option(
        None,
        TEXT,
        "h264, hevc, av1, vp9, prores, ffv1, or an encoder's name. h264, but vp9 for .webm.",
        "output",
    )
    crf: float | None = option(
        None, number(0, 63), "The encoder's quality: less is better and larger. 18 for h264.", "output"
    )
    encoder_preset: str | None = option(None, TEXT, "The encoder's speed. veryfast for h264.", "output")
    bit_depth: str | None = option(
        None, choice("8", "10"), "Bits per sample of a video. 8, but 10 for prores.", "output"
    )
    hdr10: bool = option(
        False,
        SWITCH,
        "Write HDR10 for a brighter display: HEVC, and --display-max 1000 unless they are given.",
        "output",
    )
    dither: bool = option(True, SWITCH, "Round to the nearest code, which may show bands.", "output")
    audio: bool = option(True, SWITCH, "Leave the sound out.", "output")
    device: str = option(
        "auto", TEXT, "auto, opencl (never fall back), numpy, or an index or name from 'list devices'.", "run"
    )

    @property
    def observer(self) -> Observer:
        own = {
            name: getattr(self, name) for name in ("straylight", "cone_tau", "rod_cone_break", "rod_slope")
        }
        given = {
            name: value for name, value in {**own, "age_factor": self.threshold}.items() if value is not None
        }
        aged = Observer.aged(self.age)
        return replace(
            aged.with_added_straylight(self.added_straylight) if self.added_straylight else aged,
            **given,
            contrast_sensitivity=self.contrast_sensitivity,
            is_threshold_given=self.threshold is not None,
            is_straylight_given=self.straylight is not None,
            is_break_given=self.rod_cone_break is not None,
            lens_yellowing=self.lens_yellowing,
            acuity_limit=math.inf if self.acuity_logmar is None else acuity_from_logmar(self.acuity_logmar),
            colour_deficiency=self.color_vision,
        )

    @property
    def viewing(self) -> ViewingConditions:
        effects = (self.glare, self.acuity, self.color_loss)
        return ViewingConditions(
            self.observer,
            *effects,
            self.adaptation == "fast",
            self.display_max,
            self.display_range,
            self.gamma,
            self.eye,
            self.glance,
            self.sp_ratio,
        )

    @property
    def is_looking(self) -> bool:
        return bool(self.look or self.look_fov)

    @property
    def calibrating_flag(self) -> str | None:
        """The flag that replaces the file's calibration, if any does."""
        return next((OPTIONS[name].flag for name in CALIBRATIONS if getattr(self, name)), None)

    @property
    def mends_clipping(self) -> bool:
        return bool(self.clipped_luminance or self.illuminance)

    @property
    def takes_whole_clip(self) -> bool:
        return not (self.frames or self.duration)

    @property
    def has_road(self) -> bool:
        return bool(self.road or self.road_field)

    @property
    def stopping(self) -> Stopping:
        return Stopping(self.reaction, self.braking, self.grade)

    @property
    def needed_level(self) -> float:
        return 1.0 if self.min_visibility is None else self.min_visibility

    @property
    def operator_class(self) -> type[Operator]:
        return find_operator(self.plugin or self.operator)

    def make_operator(self, held_code: float = 0.0) -> Operator:
        return self.operator_class(self.parameters, replace(self.viewing, held_code=held_code))

    def changed(self) -> dict[str, Any]:
        """The settings and operator parameters that are not at their defaults."""
        own = {
            name: getattr(self, name)
            for name, known in OPTIONS.items()
            if getattr(self, name) != known.default
        }
        for name, known in self.operator_class.options().items():
            if getattr(self.parameters, name) != known.default:
                own[f"{self.operator}.{name}"] = getattr(self.parameters, name)
        return own


OPTIONS = options_of(Settings)
CALIBRATIONS = ("scale", "mean_luminance", "exposure", "spot")

SHARED = {name for name, own in OPTIONS.items() if own.table in ("input", "output", "run", "targets")} | {
    "speed",
    "road_class",
}
"""The settings that belong to a whole job, and cannot differ between panels."""
OF_FILES = SHARED | {name for name, own in OPTIONS.items() if own.table in ("approach", "road")}
"""The settings that act only on a job."""
