/* Brakes a ship towards a station in steps of `deltat`, until it stops. Returns 1 for impossible inputs. */
int docking(double station, double starship, double thrust, double velocity, double deltat,
            double *time, double *distance)
{
    if (station <= 0 || starship <= 0 || thrust <= 0 || velocity <= 0 || deltat <= 0 || *time <= 0 || *distance <= 0)
        return 1;
    double squared = *distance * *distance;
    if (squared == 0)
        return 1;
    double pull = 6.67e-11 * station * starship / squared - thrust / starship;
    double next = velocity + pull * deltat;
    do {
        *distance -= velocity * deltat;
        velocity = next;
        *time += deltat;
        next = velocity + pull * deltat;
    } while (!(next <= 0));
    return 0;
}
