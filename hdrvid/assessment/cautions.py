"""What must be said with a figure that is in doubt, or outside its model's range."""

from hdrvid.vision import adrian, glare_ratings, visual_field

FEWEST_PIXELS = 3
"""Chosen: across a target. In a thinner one, most pixels are partly background."""
LONGEST = 10
"""Chosen: a target's length over its width. Adrian's targets were discs."""

CAUTIONS = {
    "age": "the age is outside the range of Adrian's model, {:g} to {:g}".format(*adrian.AGES),
    "size": "the size is outside the range of Adrian's model, {:.1f} to {:g} minutes of arc".format(
        *adrian.SIZES
    ),
    "background": "the background is outside the range of Adrian's model, {:.0e} to {:.0f} cd/m²".format(
        *adrian.BACKGROUNDS
    ),
    "field": (
        f"the target is over {visual_field.MEASURED_ECCENTRICITY:g}° from the gaze, "
        "where the data on the periphery end; or it is beyond the perimeter's points"
    ),
    "lamp": "a lamp beside the target is counted as glare, and not as its background",
    "uneven": "a lamp or highlight decides the mean, so the level may be far too high",
    "pixels": f"the target is under {FEWEST_PIXELS} pixels thick, too few to measure its contrast",
    "shape": f"the target is over {LONGEST} times as long as it is wide, and Adrian's model is of discs",
    "clutter": "the ground is so uneven that an empty outline could have this level",
    "clipped": "pixels are clipped, so glare is understated, or the target's own luminance is unknown",
    "coarse": (
        "the light changes much between frames that are far apart, and a step dazzles more than a fade; "
        "give --between smooth or --between step, or more frames"
    ),
    "depth": "much of the outline is nearer than its median depth, so the distance may be the background's",
    "wide": "the view is too wide, or has too few pixels, for edges to be placed well; give --look, "
    "or more pixels",
    "texture": "there are so many visible edges that one is near any place, "
    "so a step may be hidden among them",
    "ragged": "the depth's edges fill areas, as in foliage, so their visibility means little",
    "illuminance": "the illuminance is of the frame alone, which holds less than a hemisphere",
    "threshold_increment": (
        f"the road is under {glare_ratings.DARKEST_ROAD:g} cd/m², "
        "outside the range of the threshold increment"
    ),
    "overhead": (
        f"the frame does not reach {glare_ratings.ROOF:g}° above its axis and may lack the worst lamp, "
        "so the threshold increment may be far too low"
    ),
    "dgp": (
        "DGP is outside the range of the daylit offices that it was fitted to: "
        f"under {glare_ratings.LEAST_DGP:g}, or with under {glare_ratings.LEAST_DGP_LUX:g} lx"
    ),
    "ugr": "UGR is outside the range of its scale, {:g} to {:g}".format(*glare_ratings.UGR_SCALE),
}

CLIPPED_LAMPS = "some pixels are clipped, so glare is understated unless --clipped-luminance is given"
UNCALIBRATED = (
    "the input is not calibrated, so every figure rests on a guess of its luminance; "
    "give --scale or --mean-luminance, or for a camera --spot or --exposure"
)
ESTIMATES = {
    "exposure": (
        "the luminance is an estimate from the camera's exposure, and may be off by a factor of 2 or 3; "
        "--spot takes a meter's reading"
    ),
    "focal_length": "the view is an estimate from the focal length, and is too wide for a cropped picture",
    "lamps": "the clipped lamps' luminance is an estimate from --illuminance, which gives them all the same",
    "lamps_in_part": (
        "the clipped lamps' luminance is an estimate from --illuminance, and is too high if the meter had "
        "light from outside the frame, which holds less than a hemisphere"
    ),
}
