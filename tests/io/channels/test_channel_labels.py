import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import Recording, SleepnetError
from sleepnet.io.channels.names import unique
from sleepnet.io.channels.types import guess_types
from sleepnet.io.channels.units import microvolts_per
from sleepnet.io.signals import pick_channels
from tests.signal_files import noise

MONTAGES = {
    "ucd": {
        "eeg": "C3A2,C4A1",
        "eog": "Lefteye,RightEye",
        "emg": "EMG,Left leg,Right leg",
        "ecg": "ECG",
        "resp": "Flow,Sum,ribcage,abdo",
        "misc": "SpO2,Sound,BodyPos,Pulse",
    },
    "cap": {
        "eeg": "Fp2-F4,F4-C4,C4-A1,FP1-F3,T4-T6",
        "eog": "ROC-LOC,EOG dx",
        "emg": "EMG1-EMG2,deltoide,TIB Dx,milo",
        "ecg": "ECG1-ECG2,ekg",
        "resp": "TORACE,ADDOME,Flusso,TERMISTORE",
        "misc": "DX1-DX2,SX1-SX2,SAO2,HR,PLETH,STAT,MIC,Posizione",
    },
    "isruc": {
        "eeg": "F3-A2,C3-A2,O2-A1",
        "eog": "LOC-A2,ROC-A1",
        "misc": "X1,X2,X3,X4,X5,X6,X7,X8,DC3,DC8,SaO2",
    },
    "dreams": {
        "eeg": "FP1-A2,CZ-A1,CZ2-A1,O1-A2",
        "eog": "EOG1,EOG2",
        "emg": "EMG1,EMG2,EMG3",
        "resp": "VTH,VAB,VTOT,NAF2P-A1,NAF1,PCPAP",
        "misc": "PHONO,PR,SAO2,POS,PULSE",
    },
    "nsrr": {
        "eeg": "EEG,EEG(sec),EEG 2,EEG3",
        "eog": "EOG(L),EOG-R,E1,E2-M2",
        "emg": "LChin,Lleg1,RLEG2",
        "resp": "THOR RES,ABDO RES,NEW AIR,Snore",
        "misc": "H.R.,OX stat,LIGHT,EEG1_Off",
    },
    "mass": {"eeg": "EEG C3-CLE,EEG Fz-LER", "eog": "EOG Left Horiz", "emg": "EMG Chin1"},
    "ds005555": {"eeg": "PSG_F3", "eog": "PSG_EOG", "emg": "PSG_EMG", "resp": "PSG_THER,PSG_ABD"},
    "headband": {"eeg": "HB_1,HB_2", "misc": "HB_IMU_1,HB_IMU_2,HB_PULSE"},
    "depth": {
        "eeg": "GD010Rf2,GD017Lt_7,LA1,A'1,POL RH3-Ref,LA1-LA2,LOC1,LOC2,LOC3,LOC4,E1,E2,E3,E4",
        "seeg": "SEEG LH1",
        "ecog": "ECoG G12",
        "ecg": "POL EKG1,EKG2",
        "misc": "DC01,DC02,DC03,DC04,TRIG,MKR1+,Status,OSAT,C3 Impedance",
    },
    "shafts named like other things": {"eeg": "LAT1,LAT2,RAT1,HR1,PR2,TEMP3,POS1,LH1,LH2"},
    "subcutaneous": {"eeg": "D-C,P-C", "misc": "Accelerometer"},
    "biosemi": {"eeg": "Fp1.,Cz..,AFF1h", "misc": "EXG1,EXG2,GSR1,Temp,Status,Erg1,Erg2"},
    "clinical amplifier": {
        "eeg": "F3-M2,F4-M1,C3-M2,C4-M1,O1-M2,O2-M1",
        "emg": "CHIN1,LAT1,LAT2,RAT1,RAT2,IC1,IC2,LArm1",
        "misc": "DIF1,DIF2,DIF3,DIF4,X1,X2,TcCO2",
    },
    "legs beside an unknown prefix": {
        "eeg": "C3,C4,FO1,FO2,FO3,FO4",
        "emg": "LAT1,LAT2,RAT1,RAT2",
        "misc": "DIF1,DIF2",
    },
    "depth with scalp": {
        "eeg": "Fz,Cz,C3,LAT1,LAT2,LAT3,LAT4,LAT5,LAT6,ACC1,ACC2,ACC3,ACC4,ACC5",
        "emg": "Chin1,Chin2",
    },
    "depth with a type prefix": {
        "eeg": "EEG LH1,EEG LH2,EEG LH3,EEG LH4,EEG X1,EEG X2,EEG LAT1,EEG DIF1,LPreCG3,RTemG1",
        "seeg": "SEEG RAT1",
        "ecg": "EEG ECG1",
    },
    "shafts with an oximeter's name": {"eeg": "SPO1,SPO2,SPO3,SPO4,CO1,CO2,CO3,CO4,CO5"},
    "in the ear": {"eeg": "C3,ELA,ELB1,ERG,ERK,ELE-ERE,Ear L,In-ear", "misc": "Ear pulse,DIF2"},
    "arms": {"eeg": "C3-M2", "emg": "LAT1,LAT2,LA1,LA2,RA1,RA2,RIC-1", "misc": "X1,Ref1"},
    "muscles and eyes beside the scalp": {
        "eeg": "F4-M1,Fp1",
        "eog": "LO1,LO2,IO1",
        "emg": "TA1,TA2,FDS1,MENT1,LM2,JbG1",
        "misc": "AC1,AC2,AC3,AC4,Derived1,TTL1,ainp1,NC1",
    },
    "the same as contacts": {"eeg": "Cz,LH1,LH2,TA1,TA2,LO1,AC1,AC2"},
    "micromed": {"eeg": "EEG C3", "misc": "EEG el1+,EEG el3,EEG xyz+,EEG PULS+,EEG BEAT+"},
    "self-applied": {"eeg": "AF3,AFz,AF8", "eog": "E1,E2,E3,E4"},
    "numbered columns": {"eeg": "ch1,ch2,ch3,ch4", "misc": "acc1,acc2,acc3,gyr1"},
    "numbered shafts": {"eeg": "1Ld1,1Ld2,2Rd1-2Rd2,LA1,LA2,Cz,HR1"},
    "earpieces": {"eeg": "C3,RB,RT,LB,LT,ELE"},
    "around the ear": {
        "eeg": "C3,L1,L2,L3,L4,L4a,L4b,R1,R2,R4A,R8-L8",
        "emg": "LAT1",
        "misc": "X1,ERGO",
    },
    "numbered spare inputs": {
        "eeg": "EEG C3-REF",
        "misc": "EEG 26-REF,EEG 27-REF,EEG Spare,EEG X1",
    },
    "muse": {
        "eeg": "RAW_TP9,RAW_AF7",
        "misc": "Delta_TP9,Gamma_AF7,HSI_TP9,AUX_RIGHT,Optics1,Gyro_X",
    },
    "emotiv": {
        "eeg": "EEG.AF3,EEG.T7",
        "misc": "EEG.Counter,EEG.Interpolated,EEG.RawCq,CQ.AF3,EQ.T7,POW.AF3.Theta,MOT.Q0",
    },
    "neurosky": {"eeg": "Raw_Wave", "misc": "attention,meditation,lowAlpha,highBeta,Alpha1"},
    "nothing but inputs": {"eeg": "EXG1,EXG2", "misc": "Analog Channel 0,Digital Channel 1 (D12)"},
}


@pytest.mark.parametrize("montage", MONTAGES)
def test_types_of_published_montages(montage):
    expected = {n: kind for kind, names in MONTAGES[montage].items() for n in names.split(",")}
    found = guess_types(list(expected), ["uV"] * len(expected), [200] * len(expected))
    assert dict(zip(expected, found, strict=True)) == expected


def test_one_stated_type_for_everything_gives_way_to_plain_names():
    labels = ["LH1", "LAT1", "EKG1", "DC01", "Event"]
    about = ["uV"] * 5, [200] * 5
    assert guess_types(labels, *about, ["seeg"] * 5) == ["seeg", "seeg", "ecg", "misc", "misc"]
    meant = ["seeg", "seeg", "ecg", "seeg", "misc"]
    assert guess_types(labels, *about, meant) == meant


def test_unit_and_rate_rule_out_eeg():
    assert guess_types(["C3", "C4", "O1"], ["kOhm", "uV", "%"], [200, 1, 200]) == ["misc"] * 3


@pytest.mark.parametrize("unit", ["uV", "µV", "μV", "UV", "uv", "ÂµV", "æV", "microvolts", "?V"])
def test_spellings_of_microvolts(unit):
    assert microvolts_per(unit) == 1


def recording_of(*names):
    return Recording.from_array(noise(len(names), 50), 100, names)


SPELLINGS = ["C3-A2", "EEG C3-M2", "c3a2", "C3:A2", "C3_M2", "EEG C3 - A2", "C3–M2"]


@pytest.mark.parametrize("stored", SPELLINGS)
def test_any_spelling_finds_any_other(stored):
    recording = recording_of("C3", "C3-A1", stored, "C4-A2")
    for wanted in SPELLINGS:
        assert pick_channels(recording, [wanted]).names == [stored]


@pytest.mark.parametrize(
    ("stored", "wanted", "weights"),
    [
        (("C3..", "Cz.."), "c3", (1, 0)),
        (("C3", "Cz"), "C3..", (1, 0)),
        (("EEG T3-REF", "EEG T5-REF"), "P7", (0, 1)),
        (("EEG C3-REF", "EEG A2-REF"), "c3m2", (1, -1)),
        (("M2", "C3.."), "EEG C3-A2", (-1, 1)),
        (("C3-A2", "C4-A2"), "C4-C3", (-1, 1)),
        (("EEG Fpz-Cz", "x"), "Cz-Fpz", (-1, 0)),
        (("LA1", "LA2", "LA12"), "LA1-2", (1, -1, 0)),
        (("POL LA01", "POL LA02"), "LA1-LA2", (1, -1)),
        (("A1", "A'1"), "a'1", (0, 1)),
    ],
)
def test_electrodes_and_derivations(stored, wanted, weights):
    recording = recording_of(*stored)
    picked = pick_channels(recording, [wanted])
    np.testing.assert_array_equal(picked.read()[0], np.dot(weights, recording.read()))


@pytest.mark.parametrize(
    ("stored", "wanted", "message"),
    [
        (("C3-A2", "EOG"), "C4-A1", "no channel 'C4-A1'.*C3-A2, EOG"),
        (("C3-A2", "C4"), "C3", "Did you mean 'C3-A2'"),
        (("A1", "A2", "A3"), "M1", "no channel"),
        (("C3-A2", "C3A2"), "c3 a2", "could be any of C3-A2, C3A2"),
    ],
)
def test_a_missing_or_ambiguous_name_lists_what_is_there(stored, wanted, message):
    with pytest.raises(SleepnetError, match=message):
        pick_channels(recording_of(*stored), [wanted])


@given(st.lists(st.text("aC3#1 -.é", max_size=4), min_size=1, max_size=6))
def test_every_channel_can_be_picked_by_its_name(labels):
    names = unique(labels)
    assert len(set(names)) == len(guess_types(labels, [""] * len(names), [100] * len(names)))
    for name in names:
        assert pick_channels(recording_of(*names), [name]).names == [name]
