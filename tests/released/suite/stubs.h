/* Sends the calls of routines that have no body to their stand-ins. */
#pragma redefine_extname sensor symeval_stub_sensor
