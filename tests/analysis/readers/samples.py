"""Made-up files in each instrument's layout."""

from functools import reduce

_AE33_NAMES = "Date(yyyy/MM/dd); Time(hh:mm:ss); Timebase; Pressure(Pa); Temperature(°C); Status; "
_AE33_NAMES += "".join(f"BC{n}1; BC{n}2; BC{n}; " for n in range(1, 8))
_AE33_VALUES = " ".join(f"1 2 {8000 - 1000 * n}" for n in range(1, 8))
AE33 = f"AETHALOMETER\nSerial number = AE33-S00-00001\n\n{_AE33_NAMES}\n\n\n" + "".join(
    f"2024/04/18 12:0{minute}:00 60 101325 25.00 {status} {_AE33_VALUES} 5 0 0\n"
    for minute, status in enumerate((0, 1, 128))
)

AE51 = """AethLabs
Device ID = AE51-S0-001
Flow = 100 ml/min

Date;Time;Ref;Sen;ATN;Flow;PCB temp;Status;Battery;BC

2024/04/18;12:00:00;900000;850000;5,716;100;30;0;90;
2024/04/18;12:00:01;900000;849990;5,717;100;30;4;90;3900
2024/04/18;12:00:02;900000;849980;5,718;20;30;2;90;19000
"""

MA200 = (
    "Serial number,Date / time local,Timezone offset (mins),Date local (yyyy/MM/dd),"
    "Time local (hh:mm:ss),GPS lat (ddmm.mmmmm),GPS long (dddmm.mmmmm),Status,"
    "UV BC1,UV BCc,IR BC1,IR BCc,Readable status\n"
) + "".join(
    f"MA200-0001,2024-04-18T12:00:0{at},-420,2024/04/18,12:00:0{at},3830.0,-12045.0,{status},"
    "8000,9000,2000,2500,DualSpot on\n"
    for at, status in enumerate((64, 68, 64))
)

MA_SERIAL = "".join(
    f"MA300-0001,{at},1,1,1.08,2024-04-18T19:00:0{at},-420,0,0,0,1,1,90,0,0,0,3,100,100,25,40,9,"
    f"90000,28,SingleSpot,{'500000,800000,4.7,' * 5}9000,7000,5000,3000,2000,5A\n"
    for at in range(3)
)

ABCD_LINES = "".join(
    f"{1713441600 + 2 * at},800000,700000,13.3{at},4.5,35,28,{flow},7.4\n"
    for at, flow in enumerate((110, 0, 110))
)
OBSERVAIR = "TS,Iref,Isig,ATN,BC,RH,T,FR,Vbat,GPSlat,GPSlong\n" + ABCD_LINES.replace(
    "\n", ",38.5,-120.75\n"
)

LI840 = """"2024-04-18 at 12:00"
Time(H:M:S) CO2(ppm) H2O(ppt) H2O(C) Cell_Temperature(C) Cell_Pressure(kPa) CO2_Absorption
12:00:00 410.20 12.50 10.1 51.3 98.1 0.0912
12:00:01 415.70 12.60 10.2 51.3 98.1 0.0921
"""

TRAKPRO = """TrakPro Version 4.70 ASCII Data File

Model:,DustTrak II
Serial Number:,8530000001
Start Date:,04/08/2024

Statistics,Channel:,AEROSOL
,Units:,mg/m^3
,Average:,0.2

Date,Time,AEROSOL
MM/dd/yyyy,hh:mm:ss,mg/m^3
04/08/2024,12:00:01,0.090
04/08/2024,12:00:02,0.310
04/08/2024,12:00:03,0.200
"""

DUSTTRAK_DRX = """Instrument Name,DustTrak DRX
Model Number,8533
Test Start Time,01:30:00 PM
Test Start Date,04/08/2024
Number of Samples,2

Elapsed Time [s],PM1 [mg/m3],PM2.5 [mg/m3],PM10 [mg/m3],TOTAL [mg/m3],Alarms,Errors
10,0.010,0.012,0.015,0.020,,
20,0.020,0.024,0.030,0.040,,
"""

AIRDATA = (
    "time(millisecond),datetime(utc),latitude,longitude,height_above_takeoff(feet),"
    "altitude_above_seaLevel(feet),altitude(feet),message\n"
) + "".join(
    f'{500 * at},{f"2024-04-18 19:00:0{at // 2}" * (at > 0)},39.1,-96.6,0,1000,990,"Fly, now"\n'
    for at in range(8)
)

DATAQ = """"WinDaq export"
"Samples per sec.",2.0
"Volt","Volt"
1.0000E+00,2.0000E-01
1.5000E+00,4.0000E-01
"""

ICARTT = """21, 1001
Unknown, Unknown
Institute
Merge
Mission
1, 1
2024, 04, 18, 2024, 05, 01
0
Time_Start, seconds
3
1, 0.1, 1
-9999, -9999, -9999
CO2, ppmv, CO2_dry
CO_fast, ppbv
CO_slow, ppbv
0
4
ULOD_FLAG: -7777
LLOD_FLAG: -8888
REVISION: R0
Time_Start, CO2, CO_fast, CO_slow
86399, 410.5, 1200, 118
86400, -9999, -8888, 119
86401, -7777, 1300, 120
"""

_GOOD = "M 55000 {} {} 55.0 0.0 0.0 900 55.0 55.0 {}\r\n"
SBA5 = (
    "W,54.9\r\n"
    + _GOOD.format(53000, "0.00", "08")
    + "".join(f"Z,{n:02} of 25\r\n" + _GOOD.format(54000, "12.00", "09") * 2 for n in range(1, 25))
    + "Z,25 of 25\r\n"
    + "".join(_GOOD.format(52000 + at, "415.25", "00") for at in range(30))
    + "M 55000 52031 41\n"
    + _GOOD.format(52032, "4\x0016.00", "00")
    + _GOOD.format(52033, "417.00", "00")
)


def _sentence(body):
    return f"${body}*{reduce(lambda check, c: check ^ ord(c), body, 0):02X}\r\n"


NMEA = (
    "# a receiver\n"
    + _sentence("GPGGA,235958.000,,,,,0,00,,,M,,M,,")
    + _sentence("GPGGA,235959.000,3830.0000,N,12045.0000,W,1,08,1.0,1300.5,M,-20.0,M,,")
    + _sentence("GPRMC,235959.000,A,3830.0000,N,12045.0000,W,0.0,0.0,180424,,,A")
    + _sentence("GPGGA,000000.000,3830.6000,N,12045.0000,W,1,08,1.0,1301.5,M,-20.0,M,,")
    + _sentence("GPGGA,000001.000,3830.6000,N,12045.0000,W,1,08,1.0,1302.5,M,,,,").replace(
        "38", "48"
    )
)

ALL = (
    AE33, AE51, MA200, MA_SERIAL, ABCD_LINES, OBSERVAIR, LI840, TRAKPRO, DUSTTRAK_DRX, AIRDATA,
    DATAQ, ICARTT, SBA5, NMEA,
)  # fmt: skip
