* The worked example of R. J. Vanderbei's LOQO User's Manual. Its optimum is -5.28125.
*
*   minimize    3 x1 - 2 x2 +   x3 - 4 x4 + (x3 - 2 x4)^2 / 2
*   subject to    x1 +   x2 - 4 x3 + 2 x4 >=  4
*              -3 x1 +   x2 - 2 x3        <=  6
*                        x2        -   x4  = -1
*                 x1 +   x2 -   x3         =  0
*              x1 free,  -100 <= x2 <= 100,  x3 >= 0,  x4 >= 0
NAME          myfirstlp
ROWS
 N  obj
 G  r1
 L  r2
 E  r3
 E  r4
COLUMNS
    x1        obj                 3.   r1                  1.
    x1        r2                 -3.   r4                  1.
    x2        obj                -2.   r1                  1.
    x2        r2                  1.   r3                  1.
    x2        r4                  1.
    x3        obj                 1.   r1                 -4.
    x3        r2                 -2.   r4                 -1.
    x4        obj                -4.   r1                  2.
    x4        r3                 -1.
RHS
    rhs       r1                  4.   r2                  6.
    rhs       r3                 -1.
BOUNDS
 FR bounds    x1
 LO bounds    x2               -100.
 UP bounds    x2                100.
QUADS
    x3        x3                  1.   x4                 -2.
    x4        x4                  4.
ENDATA
