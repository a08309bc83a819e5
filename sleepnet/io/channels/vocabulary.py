"""The words that labs and devices put in channel labels, as patterns for lower-case text.

They come from the montages of public sleep databases, the NSRR's list of channel names, and the
exports of clinical amplifiers and consumer headsets.
"""

# These overrule even a stated type.
NEVER_A_SIGNAL = (
    r"imped|quality|annotation|status|trigger|marker|(?<![a-z])(imp|off|ohm)(?![a-z\d])"
)

_SENSORS = (
    "s[ap][o0]2|(?:et|tc|p)co2|(?:pa|fi)o2|pleth|puls|heart|oxim|oxy|posit|posiz|bodypos|activity"
    "|accel|gyro|magnet|gravit|axis|audio|sound|light|temperat|batter|photic|press|elevation"
    r"|volume|optics|actimet|actigra|diode|\b(?:dc|aux|imu|gsr|beat|xyz)(?![a-z])"
)
_BOOKKEEPING = (
    "event|counter|time.?stamp|hypnogram|signal.?strength|packet|interpolated|validation|rawcq"
    "|spare|unused|not.used|headbandon|derived|blank|empty"
    r"|\b(?:trig|ttl|mkr|misc|sti|hsi|rssi|analog(?:ue)?|ainp|digital|test|sine)(?![a-z])"
    r"|\b(?:cq|eq|pow|mot|pm)[ .](?=[a-z])"
)
_COMPUTED = (
    r"\b(?:low|high|mid)?(?:delta|theta|alpha|sigma|beta|gamma)\d?\b|power|attention|meditation"
    r"|\b(?:aeeg|bis|psd|fft|mellow|concentration)\b"
)
# These settle a type wherever they stand. The first match wins, so `EEG EOG1` is not EEG.
WORDS = {
    "eog": "eog|ocul|eye|occhi|auge",
    "emg": "emg|chin|submen|mentalis|menton|tibial|masset|deltoid|milo|jambe|kinn|intercos"
    r"|\b[lr]?leg",
    "ecg": "ecg|ekg|cardio",
    "resp": "resp|flow|thora|abdo|chest|nasal|cann?ul|therm|termis|snor|effort|ribcage|breath"
    "|torac|addom|flusso|[cbx]pap|pneum|ronfl|capno|tidal",
    "misc": f"{_SENSORS}|{_BOOKKEEPING}|{_COMPUTED}",
}
# These are whole words, and with a number they may as well be contacts: LAT1, HR2, TEMP3.
ABBREVIATIONS = {
    "eog": "loc|roc|luc|rlc",
    "emg": "[lr]?arms?|[lr]?tib|plm[lr]?|[lr]at|bein|[lr]?ic|mass",
    "resp": "thor?|abd|abdm|ther|rip|air|[cx]?sum|ptaf|nafp?|vth|vab|vtot|oral|nas",
    "misc": "hr|pr|rr|bpm|ppg|ptt|pwa|pos|body|temp|mic|acc[xyz]?|gyr[xyz]?|mag[xyz]?|stat|stim"
    "|mark|sync|osat|ox|co2|eda|time|index|sample|count|epoch|stage|leak|lux|phase|phono|gnd"
    "|ground|erg|batt|other",
}
# Numbered 1 or 2 beside scalp electrodes alone, these are muscles and eyes. Elsewhere, contacts.
BESIDE_SCALP = {
    "emg": "[lr]?(?:ta|fds|edb|scm|ment|gast?|delt|bic)|lm|jb[gd]",
    "eog": "[lsi]o",
}
INTRACRANIAL = {"seeg": "seeg|depth", "ecog": "ecog"}
# An amplifier's numbered inputs for whatever a lab adds.
SPARE_INPUT = (
    r"(x|dx|sx|exg|bip|bp|pg|ex|in|input|lead|diff?|ain|adc|ext|ref|nc|off)[ _]?\d|el\d+\+"
)

# Natus's and Micromed's, which may also name a shaft.
SPARE_BESIDE_SCALP = "ac|el"

# In the ear: side and place, as in ELA or ERB1 (Kidmose et al. 2013). Around it: cEEGrid's L4a.
EAR = r"e[lr][a-l]\d?|[lr]0?\d[ab]"
EAR_WORDS = r"\b(?:in|left|right|[lr])?ear(?:[lr]|left|right|eeg)?(?![a-z])|ceegrid"
# Top and bottom of each earpiece; fewer than three of these are more likely legs.
EARPIECES = frozenset({"lt", "lb", "rt", "rb"})
